package bus

import (
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
)

func TestZeroConfigOpensNoPort(t *testing.T) {
	if server := startServer(t, ServerConfig{}); server.URL() != "" || server.nats.Addr() != nil {
		t.Errorf("it listens on %v", server.nats.Addr())
	}
}

// These tests read the options and start nothing, so that they open no port beyond loopback.
func TestListenersDefaultToLoopback(t *testing.T) {
	file := configFile(t, "port: 4222, http: 8222, mqtt { port: 1883 }, websocket { port: 80, no_tls: true }, cluster { port: 6222 }")
	for _, config := range []ServerConfig{{ConfigFile: file}, {Listen: "4222", Monitor: "8222", MQTT: "1883", WebSocket: "80", Cluster: "6222"}} {
		o := must(config.options())(t)
		for _, host := range []string{o.Host, o.HTTPHost, o.MQTT.Host, o.Websocket.Host, o.Cluster.Host} {
			if host != loopback {
				t.Errorf("%+v binds %q", config, host)
			}
		}
	}
}

func TestListenersBeyondLoopbackNeedAuthentication(t *testing.T) {
	users := "listen: 0.0.0.0:4222, authorization { users = [{user: a, password: b}] }"
	for name, test := range map[string]struct {
		config  ServerConfig
		refused bool
	}{
		"every interface":      {ServerConfig{Listen: ":4222"}, true},
		"a host name":          {ServerConfig{Listen: "nats.example:4222"}, true},
		"MQTT":                 {ServerConfig{Listen: "4222", MQTT: "0.0.0.0:1883"}, true},
		"WebSocket":            {ServerConfig{Listen: "4222", WebSocket: "[::]:80"}, true},
		"cluster":              {ServerConfig{Listen: "4222", Token: "t", Cluster: ":6222"}, true},
		"leaf nodes":           {ServerConfig{Listen: "4222", LeafNodes: ":7422"}, true},
		"a file":               {ServerConfig{ConfigFile: configFile(t, "listen: 0.0.0.0:4222")}, true},
		"a file's guest":       {ServerConfig{ConfigFile: configFile(t, users+", no_auth_user: a")}, true},
		"a file's users":       {ServerConfig{ConfigFile: configFile(t, users)}, false},
		"IPv6 loopback":        {ServerConfig{Listen: "[::1]:4222"}, false},
		"a token":              {ServerConfig{Listen: ":4222", MQTT: ":1883", Token: "t"}, false},
		"a cluster's password": {ServerConfig{Listen: "4222", Cluster: ":6222", ClusterPassword: "p"}, false},
		"told so":              {ServerConfig{Listen: ":4222", AllowAnonymous: true}, false},
	} {
		if _, err := test.config.options(); errors.Is(err, ErrUnprotected) != test.refused || !test.refused && err != nil {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestTakenPortIsAnError(t *testing.T) {
	taken := strings.TrimPrefix(startServer(t, ServerConfig{Listen: "0"}).URL(), "nats://")
	for _, config := range []ServerConfig{{Listen: taken}, {Listen: "0", WebSocket: taken}, {Listen: "0", Cluster: taken}} {
		if _, err := StartServer(config); err == nil || !strings.Contains(err.Error(), taken) {
			t.Errorf("%+v: got %v", config, err)
		}
	}
}

func TestReloadTakesNewUsers(t *testing.T) {
	const text = "authorization { users = [{user: a, password: b}] }"
	file := configFile(t, text)
	server := startServer(t, ServerConfig{ConfigFile: file, Listen: "0", Store: t.TempDir()})
	if err := os.WriteFile(file, []byte(strings.Replace(text, "user: a", "user: c", 1)), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := server.Reload(); err != nil {
		t.Fatal(err)
	}
	dial(t, server, nats.UserInfo("c", "b"))
	if _, err := nats.Connect(server.URL(), nats.UserInfo("a", "b")); !errors.Is(err, nats.ErrAuthorization) {
		t.Errorf("the old user got %v", err)
	}
}

func TestConnectTellsRefusalFromAbsenceAndHidesSecrets(t *testing.T) {
	server := startServer(t, ServerConfig{Listen: "0", Token: "right"})
	address := strings.TrimPrefix(server.URL(), "nats://")
	check := func(url string, unreachable bool) {
		t.Helper()
		if _, err := Connect(t.Context(), url); err == nil || errors.Is(err, ErrUnreachable) != unreachable || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: got %v", url, err)
		}
	}
	check("secret@"+address, false)
	check("nats://me:secret%zz@"+address, false)
	check("nats://secret/1@"+address, false)
	server.Close()
	check("nats://me:secret@"+address, true)
}
