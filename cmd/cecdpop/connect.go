package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/bus"
)

const (
	// waitForever is the connectionFlags.wait of a command that has nothing else to do.
	waitForever  = timeLimit(math.MaxInt64)
	connectRetry = 500 * time.Millisecond
)

// envFlag is a text flag that falls back on an environment variable. Help never shows its value, which may be secret.
type envFlag struct{ given, variable string }

func (f *envFlag) add(cmd *cobra.Command, name, variable, usage string) {
	f.variable = variable
	cmd.Flags().StringVar(&f.given, name, "", usage+" ($"+variable+")")
}

func (f *envFlag) value() string { return cmp.Or(f.given, os.Getenv(f.variable)) }

// secretFlags are the credentials that both a client and a server can be given.
type secretFlags struct{ token, user, password envFlag }

func (f *secretFlags) add(cmd *cobra.Command) {
	f.token.add(cmd, "token", "NATS_TOKEN", "authenticate with this `TOKEN`")
	f.user.add(cmd, "user", "NATS_USER", "authenticate as this `USER`")
	f.password.add(cmd, "password", "NATS_PASSWORD", "the user's `PASSWORD`")
}

// values takes a user with no password for a token, as the nats tool does. A flag displaces a variable of the other kind.
func (f *secretFlags) values() (token, user, password string) {
	token, user, password = f.token.value(), f.user.value(), f.password.value()
	switch {
	case f.token.given != "" && f.user.given == "", user == "" && token != "":
		return token, "", ""
	case password == "":
		return user, "", ""
	default:
		return "", user, password
	}
}

// connectionFlags are the flags of every command that connects to NATS. They follow the nats tool.
type connectionFlags struct {
	secretFlags
	url, creds, nkey, cert, key, ca, context envFlag
	tlsFirst                                 bool
	inboxPrefix, domain                      string
	// wait is how long to keep trying a server that does not answer. Set it before add to change the default.
	wait timeLimit
}

func (f *connectionFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	f.url.add(cmd, "nats", "NATS_URL", "the NATS server's `URL`, or several with commas")
	flags.StringVarP(&f.url.given, "server", "s", "", "the same as --nats `URL`")
	f.context.add(cmd, "context", "NATS_CONTEXT", "connect as the nats tool's context `NAME` says, where no flag or variable says otherwise")
	f.secretFlags.add(cmd)
	f.creds.add(cmd, "creds", "NATS_CREDS", "authenticate with a credentials `FILE`")
	f.nkey.add(cmd, "nkey", "NATS_NKEY", "authenticate with the nkey seed in `FILE`")
	f.cert.add(cmd, "tlscert", "NATS_CERT", "the TLS certificate `FILE` to show")
	f.key.add(cmd, "tlskey", "NATS_KEY", "the `FILE` with that certificate's key")
	f.ca.add(cmd, "tlsca", "NATS_CA", "trust the certificate authorities in `FILE`")
	flags.BoolVar(&f.tlsFirst, "tlsfirst", false, "start TLS before the server's greeting")
	flags.StringVar(&f.inboxPrefix, "inbox-prefix", "", "receive replies under `PREFIX` in place of _INBOX")
	flags.StringVar(&f.domain, "js-domain", "", "keep runs in the JetStream `DOMAIN`, such as the hub's from behind a leaf node")
	flags.Var(&f.wait, "connect-wait", "keep trying this long if no server answers at the start")
	if f.wait == waitForever {
		flags.Lookup("connect-wait").DefValue = "for ever"
	}
}

// given reports whether a server was named, by flag or by variable.
func (f *connectionFlags) given() bool { return f.url.value()+f.context.value() != "" }

// jetStreamDomain returns the flag's, or else the context's.
func (f *connectionFlags) jetStreamDomain() (string, error) {
	saved, err := loadContext(f.context.value())
	return cmp.Or(f.domain, saved.Domain), err
}

func (f *connectionFlags) client(conn *nats.Conn) (*agentd.Client, error) {
	domain, err := f.jetStreamDomain()
	if err != nil {
		return nil, err
	}
	return agentd.NewClientWithDomain(conn, domain)
}

// connect connects to the named server, or else to the usual port on loopback. It tells warn if it has to wait.
func (f *connectionFlags) connect(ctx context.Context, warn func(string), extra ...nats.Option) (*nats.Conn, error) {
	settings, err := f.settings()
	if err != nil {
		return nil, err
	}
	options, err := settings.options()
	if err != nil {
		return nil, err
	}
	options = append(options, warnOfRefusedReconnects(warn))
	for began, first := time.Now(), true; ; first = false {
		conn, err := bus.Connect(ctx, settings.URL, append(options, extra...)...)
		if !errors.Is(err, bus.ErrUnreachable) {
			return conn, err
		}
		if time.Since(began) >= time.Duration(f.wait) {
			return nil, fmt.Errorf("%w; start one with 'cecdpop server', or name another with --nats", err)
		}
		if first {
			warn(err.Error() + "; waiting for one")
		}
		select {
		case <-ctx.Done():
			return nil, fmt.Errorf("%w, and %w", err, context.Cause(ctx))
		case <-time.After(connectRetry):
		}
	}
}

// settings returns the context, with what flags and variables give in place of its own. Any credential that
// they give displaces all of the context's.
func (f *connectionFlags) settings() (savedContext, error) {
	s, err := loadContext(f.context.value())
	token, user, password := f.values()
	if token+user+f.creds.value()+f.nkey.value() != "" {
		s.Token, s.User, s.Password, s.Creds, s.NKey, s.JWT = token, user, password, f.creds.value(), f.nkey.value(), ""
	} else if s.User != "" {
		s.Password = cmp.Or(f.password.value(), s.Password)
	}
	if s.Password == "" && s.User != "" {
		s.Token, s.User = s.User, ""
	}
	if f.cert.value()+f.key.value() != "" {
		s.Cert, s.Key = f.cert.value(), f.key.value()
	}
	s.URL, s.CA = cmp.Or(f.url.value(), s.URL, nats.DefaultURL), cmp.Or(f.ca.value(), s.CA)
	s.TLSFirst, s.InboxPrefix = s.TLSFirst || f.tlsFirst, cmp.Or(f.inboxPrefix, s.InboxPrefix)
	return s, err
}

func (s savedContext) options() ([]nats.Option, error) {
	options := []nats.Option{
		nats.Name("cecdpop"), nats.Token(s.Token), nats.UserInfo(s.User, s.Password),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}), // those that matter come back as errors
	}
	switch {
	case s.Creds != "":
		options = append(options, nats.UserCredentials(s.Creds))
	case s.NKey != "":
		option, err := nats.NkeyOptionFromSeed(s.NKey)
		if err != nil {
			return nil, errors.New("--nkey must name a readable file with a user's nkey seed") // it may have been given the seed itself
		}
		options = append(options, option)
	case s.JWT != "" && s.Seed != "":
		options = append(options, nats.UserJWTAndSeed(s.JWT, s.Seed))
	case s.JWT != "": // a bearer token, which signs nothing
		options = append(options, nats.UserJWT(func() (string, error) { return s.JWT, nil }, func([]byte) ([]byte, error) { return nil, nil }))
	}
	if (s.Cert == "") != (s.Key == "") {
		return nil, usageErrorf("--tlscert and --tlskey go together")
	} else if s.Cert != "" {
		options = append(options, nats.ClientCert(s.Cert, s.Key))
	}
	if s.CA != "" {
		options = append(options, nats.RootCAs(s.CA))
	}
	if s.TLSFirst {
		options = append(options, nats.TLSHandshakeFirst())
	}
	if s.InboxPrefix != "" {
		options = append(options, nats.CustomInboxPrefix(s.InboxPrefix))
	}
	return options, nil
}

// busFlags are the flags of a command that can use either an outside server or an embedded one.
type busFlags struct {
	connectionFlags
	listen    string
	anonymous bool
}

func (f *busFlags) add(cmd *cobra.Command) {
	f.connectionFlags.add(cmd)
	cmd.Flags().StringVar(&f.listen, "listen", "", "open the embedded server on `ADDR` to observers and devices")
	addAnonymousFlag(cmd, &f.anonymous)
	for _, onlyForClients := range []string{"nats", "server", "context", "creds", "nkey", "tlsfirst"} {
		cmd.MarkFlagsMutuallyExclusive(onlyForClients, "listen")
	}
}

// reachable reports whether other processes can reach the bus.
func (f *busFlags) reachable() bool { return f.listen != "" || f.given() }

// open returns a connection, or nil where the default embedded server will do. Done flushes and closes it.
func (f *busFlags) open(ctx context.Context, cmd *cobra.Command) (conn *nats.Conn, done func(), err error) {
	if !f.reachable() {
		return nil, func() {}, nil
	}
	if f.listen == "" {
		conn, err = f.connect(ctx, warner(cmd))
		return conn, func() { hangUp(conn) }, err
	}
	// The variables name a client's certificate, so only the flags give the server one.
	config := bus.ServerConfig{Listen: f.listen, AllowAnonymous: f.anonymous, TLSCert: f.cert.given, TLSKey: f.key.given, TLSCA: f.ca.given}
	config.Token, config.User, config.Password = f.values()
	server, err := startServer(config)
	if err != nil {
		return nil, nil, err
	}
	if conn, err = server.Connect(); err != nil {
		server.Close()
		return nil, nil, err
	}
	cmd.PrintErrln("Listening on", server.URL())
	return conn, func() {
		hangUp(conn)
		server.Close()
	}, nil
}

// hangUp closes a connection once the server has what was published, or after a moment.
func hangUp(conn *nats.Conn) {
	if conn != nil && conn.IsConnected() {
		_ = conn.FlushTimeout(time.Second) // nothing depends on it but what observers see
	}
	conn.Close()
}
