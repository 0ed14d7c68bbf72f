package bus

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"
)

// LeafConfig says how a [Leaf] reaches its hub.
type LeafConfig struct {
	// URLs are the hub's listeners for leaf nodes, separated by commas, such as nats://hub:7422 or tls://hub:7422.
	URLs string

	// The leaf logs in with what a URL holds, or else with the Token, or the User and Password.
	Token, User, Password string
	// Creds is a credentials file, and NKey a file with a user's seed. JWT and Seed are the two parts of the first, as text.
	Creds, NKey, JWT, Seed string
	// TLSCA is a file with the authorities to trust, and TLSCert and TLSKey are those of a certificate to show.
	// They are read again when they change.
	TLSCA, TLSCert, TLSKey string
	// TLSFirst starts TLS before the hub's greeting.
	TLSFirst bool

	// Logger gets the leaf's warnings and errors. By default there is none.
	Logger *slog.Logger
}

// options describe a server with no port and no store, which takes no message that its hub would refuse for its size.
func (c LeafConfig) options(maxPayload int64) (*server.Options, error) {
	remote := &server.RemoteLeafOpts{
		Credentials: c.Creds, TLSHandshakeFirst: c.TLSFirst, TLSTimeout: connectLimit.Seconds(), FirstInfoTimeout: connectLimit, DialTimeout: connectLimit,
		Compression: server.CompressionOpts{Mode: server.CompressionOff}, // the cores are for tables
	}
	for _, step := range []func(*server.RemoteLeafOpts) error{c.setURLs, c.setKeys, c.setTLS} {
		if err := step(remote); err != nil {
			return nil, err
		}
	}
	return &server.Options{
		DontListen: true, NoSigs: true, NoSystemAccount: true, NoSublistCache: true, MaxPayload: int32(maxPayload),
		LeafNode: server.LeafNodeOpts{Remotes: []*server.RemoteLeafOpts{remote}, ReconnectInterval: reconnectWait, PingInterval: pingInterval},
	}, nil
}

// Check returns a [ConfigError] for what is wrong whatever the hub does.
func (c LeafConfig) Check() error {
	_, err := c.options(0)
	return err
}

func (c LeafConfig) setURLs(remote *server.RemoteLeafOpts) error {
	for text := range strings.SplitSeq(c.URLs, ",") {
		text = strings.TrimSpace(text)
		if !strings.Contains(text, "://") {
			text = "nats://" + text
		}
		parsed, err := url.Parse(text)
		if err != nil || parsed.Hostname() == "" || parsed.Port() == "" || strings.Contains(parsed.Path+parsed.RawQuery+parsed.Fragment, "@") {
			return &ConfigError{Option: "URLs", Err: errors.New("a hub's URL for leaf nodes must look like nats://HOST:7422")} // it may hold a password
		}
		switch {
		case parsed.User != nil:
		case c.User != "":
			parsed.User = url.UserPassword(c.User, c.Password)
		case c.Token != "":
			parsed.User = url.User(c.Token)
		}
		remote.TLS = remote.TLS || parsed.Scheme == "tls" || parsed.Scheme == "wss"
		remote.URLs = append(remote.URLs, parsed)
	}
	return nil
}

func (c LeafConfig) setKeys(remote *server.RemoteLeafOpts) error {
	switch {
	case c.Creds != "":
	case c.NKey != "":
		content, _ := os.ReadFile(c.NKey) // its name may be the seed itself
		pair, err := nkeys.ParseDecoratedUserNKey(content)
		if err != nil {
			return &ConfigError{Option: "NKey", Err: errors.New("an nkey must be a readable file with a user's seed")}
		}
		seed, err := pair.Seed()
		remote.Nkey = string(seed)
		return err
	case c.JWT != "":
		remote.SignatureCB = c.sign
	}
	return nil
}

func (c LeafConfig) sign(nonce []byte) (jwt string, signature []byte, err error) {
	if c.Seed == "" { // a bearer token
		return c.JWT, nil, nil
	}
	pair, err := nkeys.FromSeed([]byte(c.Seed))
	if err != nil {
		return "", nil, err
	}
	signature, err = pair.Sign(nonce)
	return c.JWT, signature, err
}

func (c LeafConfig) setTLS(remote *server.RemoteLeafOpts) error {
	if c.TLSCA+c.TLSCert+c.TLSKey == "" && !c.TLSFirst {
		return nil
	}
	read, err := server.GenTLSConfig(&server.TLSConfigOpts{CertFile: c.TLSCert, KeyFile: c.TLSKey, CaFile: c.TLSCA})
	if err != nil {
		return &ConfigError{Option: "TLSCA", Err: fmt.Errorf("reading the leaf node's certificates: %w", err)}
	}
	remote.TLS, remote.TLSConfig = true, &tls.Config{MinVersion: tls.VersionTLS12, Certificates: read.Certificates, RootCAs: read.ClientCAs}
	return nil
}
