package bridge

import (
	"cmp"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strings"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"
)

const (
	// A broker that has gone without a word is given up after keepAlive and answerLimit.
	keepAlive   = 10 * time.Second
	answerLimit = 10 * time.Second
	mqtt311     = 4
)

// Broker says how to reach an MQTT broker. Its files are read at each connection, so they can be renewed.
type Broker struct {
	// URL has no login, so it may be shown.
	URL                          *url.URL
	User, Password, PasswordFile string
	ClientID                     string
	CA, Cert, Key                string
}

var defaultPorts = map[string]string{"mqtt": "1883", "tcp": "1883", "mqtts": "8883", "ssl": "8883", "tls": "8883", "ws": "80", "wss": "443"}

// ParseBroker reads a URL or a bare host, and takes any login out of it. Its errors do not repeat the text.
func ParseBroker(text string) (Broker, error) {
	if !strings.Contains(text, "://") {
		text = "mqtt://" + text
	}
	address, err := url.Parse(text)
	if err != nil || address.Hostname() == "" || strings.Contains(address.Path+address.RawQuery+address.Fragment, "@") {
		return Broker{}, errors.New("the broker's URL must look like mqtt://HOST:PORT; write any of / ? # % in a password as %XX")
	}
	port, known := defaultPorts[address.Scheme]
	if !known {
		return Broker{}, errors.New("the broker's URL must start with mqtt://, mqtts://, ws:// or wss://")
	}
	broker := Broker{URL: address, User: address.User.Username(), ClientID: "cecdpop" + strings.ToLower(rand.Text()[:12])}
	broker.Password, _ = address.User.Password()
	address.User, address.Host = nil, net.JoinHostPort(address.Hostname(), cmp.Or(address.Port(), port))
	return broker, nil
}

// String leaves out the path and the query, which may hold a token.
func (b Broker) String() string { return b.URL.Scheme + "://" + b.URL.Host }

// UsesTLS reports whether the URL asks for TLS.
func (b Broker) UsesTLS() bool {
	return b.URL.Scheme != "mqtt" && b.URL.Scheme != "tcp" && b.URL.Scheme != "ws"
}

// Check reads the broker's files.
func (b Broker) Check() error {
	_, err := b.options()
	return err
}

// options leave reconnecting to the bridge: Paho's would resend old values, and not subscribe again.
func (b Broker) options() (*mqtt.ClientOptions, error) {
	password := b.Password
	if b.PasswordFile != "" {
		text, err := os.ReadFile(b.PasswordFile)
		if err != nil { // its name is left out, since it may be the password itself
			return nil, fmt.Errorf("reading the file with the broker's password: %w", cmp.Or(errors.Unwrap(err), err))
		}
		password = strings.TrimRight(string(text), "\r\n")
	}
	security, err := b.tlsConfig()
	if err != nil {
		return nil, err
	}
	options := mqtt.NewClientOptions().SetClientID(b.ClientID).SetUsername(b.User).SetPassword(password).SetTLSConfig(security).
		SetProtocolVersion(mqtt311).SetAutoReconnect(false).
		SetKeepAlive(keepAlive).SetPingTimeout(answerLimit).SetConnectTimeout(answerLimit).SetWriteTimeout(answerLimit)
	options.Servers = []*url.URL{b.URL}
	return options, nil
}

func (b Broker) tlsConfig() (*tls.Config, error) {
	config := &tls.Config{ServerName: b.URL.Hostname()}
	if b.CA != "" {
		authorities, err := os.ReadFile(b.CA)
		if err != nil {
			return nil, fmt.Errorf("reading the broker's certificate authorities: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, fmt.Errorf("%s holds no certificate in PEM", b.CA)
		}
	}
	if b.Cert != "" {
		certificate, err := tls.LoadX509KeyPair(b.Cert, b.Key)
		if err != nil {
			return nil, fmt.Errorf("reading the certificate for the broker: %w", err)
		}
		config.Certificates = []tls.Certificate{certificate}
	}
	return config, nil
}

var errSubscriptionRefused = errors.New("the broker refuses the subscription")

// isRefusal tells what trying again will not mend from a broker that is away.
func isRefusal(err error) bool {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, notTLS := errors.AsType[tls.RecordHeaderError](err)
	network, isNetwork := errors.AsType[*net.OpError](err)
	for _, kind := range []error{
		packets.ErrorRefusedBadProtocolVersion, packets.ErrorRefusedIDRejected, packets.ErrorRefusedBadUsernameOrPassword,
		packets.ErrorRefusedNotAuthorised, errSubscriptionRefused,
	} {
		if errors.Is(err, kind) {
			return true
		}
	}
	return untrusted || notTLS || isNetwork && network.Op == "remote error" // the last is a TLS alert
}
