package bus

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
)

func eventually(t *testing.T, try func() error) {
	t.Helper()
	ctx := patient(t)
	for err := try(); err != nil; err = try() {
		if ctx.Err() != nil {
			t.Fatal(err)
		}
		time.Sleep(50 * time.Millisecond)
	}
}

func write(t *testing.T, path string, content []byte) {
	t.Helper()
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
}

// issue writes a certificate that is its own authority, with its key, into one file, and returns it as a pool.
func issue(t *testing.T, path string, address net.IP) *x509.CertPool {
	private := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))(t)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{address}, IsCA: true, BasicConstraintsValid: true}
	signed := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: must(x509.CreateCertificate(rand.Reader, template, template, private.Public(), private))(t)})
	write(t, path, append(signed, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(private))(t)})...))
	pool := x509.NewCertPool()
	pool.AppendCertsFromPEM(signed)
	return pool
}

func TestChangedUsersAndCertificatesAreReloadedWithNoRestart(t *testing.T) {
	t.Parallel()
	directory, mqtt := t.TempDir(), freeAddress(t)
	config, users, certificate := filepath.Join(directory, "nats.conf"), filepath.Join(directory, "users.conf"), filepath.Join(directory, "tls.pem")
	admit := func(user string) {
		write(t, users, fmt.Appendf(nil, "authorization {users: [{user: stays, password: x}, {user: %s, password: x}]}", user))
	}
	admit("old")
	roots := issue(t, certificate, net.ParseIP(loopback))
	secure := fmt.Sprintf("tls {cert_file: %q, key_file: %[1]q}", certificate)
	write(t, config, fmt.Appendf(nil, "include users.conf\n%s\nmqtt {listen: %q, %[1]s}\nleafnodes {port: -1, %[1]s}", secure, mqtt))
	server := startServer(t, ServerConfig{ConfigFile: config, Listen: "0", Store: t.TempDir(), ReloadOnChange: true, LameDuck: time.Second})
	login := func(user string) error {
		conn, err := nats.Connect(server.URL(), nats.UserInfo(user, "x"), nats.Secure(&tls.Config{RootCAs: roots}))
		conn.Close()
		return err
	}
	stays := dial(t, server, nats.UserInfo("stays", "x"), nats.Secure(&tls.Config{RootCAs: roots}), nats.NoReconnect())

	admit("new")
	eventually(t, func() error { return login("new") })
	if err := login("old"); !errors.Is(err, nats.ErrAuthorization) {
		t.Errorf("the old user got %v", err)
	}
	roots = issue(t, certificate, net.ParseIP(loopback))
	eventually(t, func() error { return login("new") })
	_ = must(tls.Dial("tcp", mqtt, &tls.Config{RootCAs: roots}))(t).Close()
	if err := stays.Flush(); err != nil {
		t.Errorf("a client that was connected got %v", err)
	}
}

func TestADrainingServerWarnsItsClientsAndTakesNoMore(t *testing.T) {
	t.Parallel()
	server := startServer(t, ServerConfig{Listen: "0", Store: t.TempDir(), LameDuck: 2 * time.Second})
	url, warned, drained := server.URL(), make(chan struct{}), make(chan struct{})
	dial(t, server, nats.NoReconnect(), nats.LameDuckModeHandler(func(*nats.Conn) { close(warned) }))
	go func() {
		server.Drain()
		close(drained)
	}()
	select {
	case <-warned:
	case <-patient(t).Done():
		t.Fatal("the client was not warned")
	}
	if _, err := Connect(t.Context(), url); !errors.Is(err, ErrUnreachable) {
		t.Errorf("a new client got %v", err)
	}
	<-drained
	if server.nats.Running() {
		t.Error("it still runs")
	}
}

func probeHealth(server *Server, query string) error {
	answer := httptest.NewRecorder()
	server.nats.HTTPHandler().ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/healthz"+query, nil))
	if answer.Code != http.StatusOK {
		return errors.New(answer.Body.String())
	}
	return nil
}

const orShutOut = "?" + shutOutParameter + "=true"

// trio is a cluster whose servers are replaced as a StatefulSet does it.
type trio struct {
	routes, stores []string
	servers        [3]*Server
}

func startTrio(t *testing.T) *trio {
	c := &trio{}
	for range c.servers {
		c.routes, c.stores = append(c.routes, freeAddress(t)), append(c.stores, t.TempDir())
	}
	for i := range c.servers {
		c.replace(t, i, ServerConfig{ClusterPassword: "old"})
	}
	c.awaitHealth(t)
	return c
}

func (c *trio) replace(t *testing.T, i int, config ServerConfig) *Server {
	if c.servers[i] != nil {
		c.servers[i].Drain()
	}
	config.Name, config.Cluster, config.Routes, config.Store = fmt.Sprint("n", i), c.routes[i], c.routes, c.stores[i]
	config.Listen, config.Monitor, config.LameDuck = "0", "0", time.Second
	c.servers[i] = startServer(t, config)
	return c.servers[i]
}

func (c *trio) awaitHealth(t *testing.T) {
	for _, server := range c.servers {
		eventually(t, func() error { return probeHealth(server, "") })
	}
}

func TestARolloutGetsPastServersThatShutTheNewOneOut(t *testing.T) {
	t.Parallel()
	certificate := filepath.Join(t.TempDir(), "tls.pem")
	issue(t, certificate, net.ParseIP(loopback))
	for name, config := range map[string]ServerConfig{
		"a new password": {ClusterPassword: "new"},
		"TLS":            {ClusterPassword: "old", TLSCert: certificate, TLSKey: certificate, TLSCA: certificate},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := startTrio(t)
			for i := range c.servers {
				server := c.replace(t, i, config)
				eventually(t, func() error { return probeHealth(server, orShutOut) })
				if i == 0 && probeHealth(server, "") == nil {
					t.Error("the plain probe passes for a server that is shut out")
				}
			}
			c.awaitHealth(t)
		})
	}
}

func TestARolloutStopsAtAServerThatCouldJoinNoCluster(t *testing.T) {
	t.Parallel()
	certificate := filepath.Join(t.TempDir(), "tls.pem")
	issue(t, certificate, net.ParseIP("127.0.0.2"))
	c := startTrio(t)
	isShutOut := func(server *Server) bool {
		return (&health{nats: server.nats, options: &server.options}).isShutOut(t.Context())
	}
	if isShutOut(c.replace(t, 0, ServerConfig{TLSCert: certificate, TLSKey: certificate, TLSCA: certificate})) {
		t.Error("it goes on with a certificate for another host")
	}
	c.servers[1].Close()
	if isShutOut(c.replace(t, 0, ServerConfig{ClusterPassword: "new"})) {
		t.Error("it goes on while a server is down")
	}
}

func TestMetricsShowOnlyTheProjectsStreams(t *testing.T) {
	server := startServer(t, ServerConfig{Store: t.TempDir()})
	streams := must(dial(t, server).JetStream())(t)
	for _, name := range []string{"CECDPOP_WORK", "OTHER"} {
		must(streams.AddStream(&nats.StreamConfig{Name: name}))(t)
		for range 3 {
			must(streams.Publish(name, nil))(t)
		}
		must(must(streams.PullSubscribe(name, "reader"))(t).Fetch(1, nats.Context(patient(t))))(t)
	}
	answer := httptest.NewRecorder()
	server.MetricsHandler().ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	page := answer.Body.String()
	for _, want := range []string{"cecdpop_server_connections 1\n", `cecdpop_server_backlog{account="$G",consumer="reader",stream="CECDPOP_WORK"} 3` + "\n"} {
		if !strings.Contains(page, want) || strings.Contains(page, "OTHER") {
			t.Errorf("want %q and no other stream in:\n%s", want, page)
		}
	}
}
