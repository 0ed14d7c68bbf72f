package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/bus"
)

// leafConfig gives the worker's leaf node the credentials of its connection.
func (f *workerFlags) leafConfig(log *slog.Logger) (config bus.LeafConfig, err error) {
	if f.leaf == "" {
		return config, nil
	}
	s, err := f.connection.settings()
	if err != nil {
		return config, err
	}
	if _, err := s.options(); err != nil { // these errors name the flags
		return config, err
	}
	config = bus.LeafConfig{
		URLs: f.leaf, Token: s.Token, User: s.User, Password: s.Password, Creds: s.Creds, NKey: s.NKey, JWT: s.JWT, Seed: s.Seed,
		TLSCA: s.CA, TLSCert: s.Cert, TLSKey: s.Key, TLSFirst: s.TLSFirst, Logger: log,
	}
	if login := loginIn(s.URL); login != nil {
		config.Token, config.User, config.Password = login.Username(), "", ""
		if password, given := login.Password(); given {
			config.Token, config.User, config.Password = "", login.Username(), password
		}
	}
	if err := config.Check(); err != nil {
		return config, usageErrorf("--leaf: %v", err)
	}
	return config, nil
}

// loginIn returns what the first of some URLs has before its host, or nil.
func loginIn(urls string) *url.Userinfo {
	first, _, _ := strings.Cut(urls, ",")
	if !strings.Contains(first, "://") {
		first = "nats://" + first
	}
	parsed, err := url.Parse(strings.TrimSpace(first))
	if err != nil { // connecting will say so
		return nil
	}
	return parsed.User
}

// startLeaf takes a refusal for a wrong setting, unless the worker has served before.
func startLeaf(ctx context.Context, hub *nats.Conn, config bus.LeafConfig, served bool) (*bus.Leaf, error) {
	for {
		leaf, err := bus.StartLeaf(ctx, hub, config)
		switch {
		case !errors.Is(err, bus.ErrLeafRefused):
			return leaf, err
		case !served:
			return nil, fmt.Errorf("%w; --leaf must name the listener of 'cecdpop server --leafnodes'", err)
		}
		select {
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-time.After(troubleInterval):
		}
	}
}
