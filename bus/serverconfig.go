package bus

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"
)

const (
	loopback = "127.0.0.1"
	// clusterUser is the name under which the servers of a cluster give each other the password.
	clusterUser = "route"
)

// ErrUnprotected is returned for a listener beyond loopback that has no authentication.
var ErrUnprotected = errors.New("anyone who reaches it could read and change everything")

// ServerConfig describes an embedded server. The zero value is a server with no open port and no JetStream.
//
// An address is HOST:PORT, or a PORT on loopback. ":PORT" is every interface, and port 0 is any free one.
type ServerConfig struct {
	// ConfigFile is a nats-server configuration. The other fields, where set, take its place.
	// A listener to which it gives no host binds loopback.
	ConfigFile string
	// Name must be unique in a cluster.
	Name string
	// Listen, MQTT and WebSocket are addresses for clients. MQTT needs Store.
	Listen, MQTT, WebSocket string
	// LeafNodes is the address for leaf nodes, such as a worker's [Leaf]. They log in as clients do.
	LeafNodes string
	// Monitor is the address of the server's own HTTP pages, such as /healthz. They ask for no credentials.
	Monitor string
	// Store is the directory of JetStream, which is off without one. DefaultStore serves if ConfigFile names none either.
	Store, DefaultStore string

	// Clients must give the Token, or the User and Password, or prove one of the public NKeys.
	Token, User, Password string
	NKeys                 []string
	// TLSCert and TLSKey are files that turn TLS on for every listener but Monitor.
	// With TLSCA, clients and other servers must show a certificate that it signed.
	TLSCert, TLSKey, TLSCA string
	// AllowAnonymous lets a listener beyond loopback go without authentication.
	AllowAnonymous bool
	// Origins, such as https://panel.example, are the sites whose pages may use the WebSocket listener.
	// With none, any may if it asks for credentials, and else none.
	Origins      []string
	guardOrigins bool // even with credentials

	// Cluster is the address for the other servers, which Routes lists as HOST:PORT. All share ClusterPassword.
	Cluster, ClusterName, ClusterPassword string
	Routes                                []string

	// ReloadOnChange makes the server reload by itself when ConfigFile, a file that it includes or a certificate changes.
	ReloadOnChange bool
	// LameDuck is about the longest that [Server.Drain] takes. It defaults to what ConfigFile says, or to two minutes.
	LameDuck time.Duration

	// Logger gets the server's log. By default there is none.
	Logger *slog.Logger
}

func (c ServerConfig) options() (*server.Options, error) {
	options := &server.Options{}
	if c.ConfigFile != "" {
		var err error
		if options, err = server.ProcessConfigFile(c.ConfigFile); err != nil {
			return nil, &ConfigError{Option: "ConfigFile", Err: fmt.Errorf("reading %s: %w", c.ConfigFile, err)}
		}
	}
	options.NoSigs = true
	// Agents use each subject a few times only, and each new inbox would be compared with all of the cache.
	options.NoSublistCache = true
	options.DontListen = c.Listen == "" && c.ConfigFile == ""
	options.ServerName = cmp.Or(c.Name, options.ServerName)
	if c.LameDuck > 0 { // the first part is for balancers to notice, so that no client is sent straight back
		options.LameDuckDuration, options.LameDuckGracePeriod = c.LameDuck, max(c.LameDuck/4, 1)
	}
	if store := cmp.Or(c.Store, options.StoreDir, c.DefaultStore); store != "" {
		options.JetStream, options.StoreDir = true, store
	} else if c.ConfigFile == "" {
		options.NoSystemAccount = options.DontListen
	}
	for _, step := range []func(*server.Options) error{c.setListeners, c.setCredentials, c.setTLS, c.setCluster, c.checkProtection, c.setOrigins, admitRetainer} {
		if err := step(options); err != nil {
			return nil, err
		}
	}
	return options, nil
}

func (c ServerConfig) fingerprint() fingerprint {
	return fingerprintOf(c.ConfigFile, c.TLSCert, c.TLSKey, c.TLSCA)
}

func (c ServerConfig) setListeners(o *server.Options) error {
	err := errors.Join(
		setAddress("Listen", c.Listen, &o.Host, &o.Port),
		setAddress("MQTT", c.MQTT, &o.MQTT.Host, &o.MQTT.Port),
		setAddress("WebSocket", c.WebSocket, &o.Websocket.Host, &o.Websocket.Port),
		setAddress("Monitor", c.Monitor, &o.HTTPHost, &o.HTTPPort),
		setAddress("Cluster", c.Cluster, &o.Cluster.Host, &o.Cluster.Port),
		setAddress("LeafNodes", c.LeafNodes, &o.LeafNode.Host, &o.LeafNode.Port),
		setAddress("ConfigFile", "", &o.Gateway.Host, &o.Gateway.Port),
	)
	if c.WebSocket != "" && o.Websocket.TLSConfig == nil {
		o.Websocket.NoTLS = c.TLSCert == ""
	}
	if o.MQTT.Port != 0 && o.Cluster.Port == 0 {
		o.ServerName = cmp.Or(o.ServerName, "cecdpop") // MQTT sessions are stored under it
	}
	return err
}

// setAddress changes a listener if an address is given. Left without a host, it would bind every interface.
func setAddress(option, address string, host *string, port *int) error {
	if address != "" {
		hostText, portText, err := net.SplitHostPort(FullAddress(address))
		number, portErr := strconv.ParseUint(portText, 10, 16)
		if err != nil || portErr != nil {
			return &ConfigError{Option: option, Err: fmt.Errorf("%q is not an address such as 127.0.0.1:4222", address)}
		}
		*host, *port = cmp.Or(hostText, "0.0.0.0"), cmp.Or(int(number), server.RANDOM_PORT)
	}
	*host = cmp.Or(*host, loopback)
	return nil
}

// FullAddress puts the loopback host before a bare port, and leaves any other address as it is.
func FullAddress(address string) string {
	if strings.Contains(address, ":") {
		return address
	}
	return net.JoinHostPort(loopback, address)
}

func (c ServerConfig) setCredentials(o *server.Options) error {
	switch {
	case (c.User == "") != (c.Password == ""):
		return &ConfigError{Option: "Password", Err: errors.New("a user needs a password, and a password a user")}
	case c.Token != "" && (c.User != "" || len(c.NKeys) > 0):
		return &ConfigError{Option: "Token", Err: errors.New("a server takes either a token, or users and nkeys")}
	case c.Token != "" && len(o.Users)+len(o.Nkeys) > 0:
		return &ConfigError{Option: "Token", Err: fmt.Errorf("a server takes either a token, or the users of %s", c.ConfigFile)}
	case c.Token != "":
		o.Authorization, o.Username, o.Password = c.Token, "", ""
	case c.User != "" && len(o.Users)+len(o.Nkeys)+len(c.NKeys) == 0:
		o.Authorization, o.Username, o.Password = "", c.User, c.Password
	case c.User != "":
		o.Users = append(o.Users, &server.User{Username: c.User, Password: c.Password})
	}
	for _, key := range c.NKeys {
		if !nkeys.IsValidPublicUserKey(key) {
			return &ConfigError{Option: "NKeys", Err: errors.New("an nkey for the server must be a user's public key, which begins with U")}
		}
		o.Nkeys = append(o.Nkeys, &server.NkeyUser{Nkey: key})
	}
	return nil
}

func (c ServerConfig) setTLS(o *server.Options) error {
	if c.TLSCert+c.TLSKey+c.TLSCA == "" {
		return nil
	}
	if c.TLSCert == "" || c.TLSKey == "" {
		return &ConfigError{Option: "TLSKey", Err: errors.New("TLS needs both a certificate and its key")}
	}
	config, err := server.GenTLSConfig(&server.TLSConfigOpts{CertFile: c.TLSCert, KeyFile: c.TLSKey, CaFile: c.TLSCA, Verify: c.TLSCA != ""})
	if err != nil {
		return err
	}
	config.RootCAs = config.ClientCAs // a server is also the client of the others
	o.TLS, o.TLSVerify, o.TLSConfig = true, c.TLSCA != "", config
	o.MQTT.TLSConfig, o.Websocket.TLSConfig = config.Clone(), config.Clone()
	if o.Cluster.Port != 0 {
		o.Cluster.TLSConfig = config.Clone()
	}
	if c.LeafNodes != "" {
		o.LeafNode.TLSConfig, o.LeafNode.TLSTimeout = config.Clone(), connectLimit.Seconds()
	}
	return nil
}

func (c ServerConfig) setCluster(o *server.Options) error {
	if o.Cluster.Port == 0 {
		if len(c.Routes) > 0 {
			return &ConfigError{Option: "Cluster", Err: errors.New("routes need a cluster address to listen on")}
		}
		return nil
	}
	o.Cluster.Name = cmp.Or(c.ClusterName, o.Cluster.Name, "cecdpop")
	if len(c.Routes) > 0 {
		o.Routes = nil
	}
	for i, route := range c.Routes {
		if !strings.Contains(route, "://") {
			route = "nats-route://" + route
		}
		parsed, err := url.Parse(route)
		if err != nil || parsed.Port() == "" {
			return &ConfigError{Option: "Routes", Err: fmt.Errorf("route %d is not an address such as nats-1:6222", i+1)} // it may hold a password
		}
		o.Routes = append(o.Routes, parsed)
	}
	if c.ClusterPassword != "" {
		o.Cluster.Username, o.Cluster.Password = clusterUser, c.ClusterPassword
		for _, route := range o.Routes {
			route.User = url.UserPassword(clusterUser, c.ClusterPassword)
		}
	}
	return nil
}

func (c ServerConfig) checkProtection(o *server.Options) error {
	clients := clientsHaveLogin(o)
	mqtt, websocket, leaves := &o.MQTT, &o.Websocket, &o.LeafNode
	for _, listener := range []struct {
		name, host      string
		open, protected bool
		tls             *tls.Config
	}{
		{"NATS", o.Host, !o.DontListen, clients, o.TLSConfig},
		{"MQTT", mqtt.Host, mqtt.Port != 0, mqttHasLogin(o), mqtt.TLSConfig},
		{"WebSocket", websocket.Host, websocket.Port != 0, websocketHasLogin(o), websocket.TLSConfig},
		{"cluster", o.Cluster.Host, o.Cluster.Port != 0, o.Cluster.Username != "", o.Cluster.TLSConfig},
		{"leaf node", leaves.Host, leaves.Port != 0, clients || leaves.Username+leaves.Nkey != "" || len(leaves.Users) > 0, leaves.TLSConfig},
		{"gateway", o.Gateway.Host, o.Gateway.Port != 0, o.Gateway.Username != "", o.Gateway.TLSConfig},
	} {
		verified := listener.tls != nil && listener.tls.ClientAuth == tls.RequireAndVerifyClientCert
		if listener.open && !listener.protected && !verified && !c.AllowAnonymous && !isLoopback(listener.host) {
			return fmt.Errorf("the %s listener on %s has no authentication: %w", listener.name, listener.host, ErrUnprotected)
		}
	}
	return nil
}

func isLoopback(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }
