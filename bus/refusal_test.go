package bus

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
)

func TestARefusalNamesItsSubjectExactly(t *testing.T) {
	conn := dial(t, startServer(t, ServerConfig{Listen: "0", ConfigFile: configFile(t,
		`authorization { users = [{user: a, password: b, permissions: {publish: ok, subscribe: ok}}] }`)}),
		nats.UserInfo("a", "b"), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
	refusals := make(chan *Refusal, 1)
	defer OnRefusal(conn, func(refusal *Refusal) { refusals <- refusal })()
	for _, subject := range []string{"plain", `_INBOX."dcop.test.agent.a`, `back\slash"`, "größe", "it's'"} {
		if err := conn.Publish(subject, nil); err != nil {
			t.Fatal(err)
		}
		if got := <-refusals; got.Subject != subject || got.Subscription || !errors.Is(got, nats.ErrPermissionViolation) {
			t.Errorf("publishing on %s gave %+v", subject, got)
		}
		must(conn.QueueSubscribeSync(subject, "queue"))(t)
		if got := <-refusals; got.Subject != subject || !got.Subscription {
			t.Errorf("subscribing to %s gave %+v", subject, got)
		}
	}
}

// requireEcho sends a message from an endpoint's agent to itself.
func requireEcho(t *testing.T, endpoint *Endpoint, agent string) {
	t.Helper()
	endpoint.Send(Message{From: agent, To: agent, Phase: "util", Body: []byte{1}})
	receive(t, endpoint, 1)
}

func TestTheLimitOnSubscriptionsFailsOnlyTheEndpointThatMetIt(t *testing.T) {
	conn := dial(t, startServer(t, ServerConfig{ConfigFile: configFile(t, "max_subscriptions: 10"), Listen: "0"}),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
	healthy := []*Endpoint{open(t, conn, Config{Agents: []string{"a", "b"}}), must(Open(t.Context(), conn, Config{Run: "other", Alone: true}))(t)}
	defer healthy[1].Close()
	for _, count := range []int{8, 3000} {
		var agents []string
		for i := range count {
			agents = append(agents, fmt.Sprint("x", i))
		}
		greedy := open(t, conn, Config{Agents: agents})
		if _, err := greedy.Receive(patient(t)); !errors.Is(err, nats.ErrMaxSubscriptionsExceeded) || !strings.Contains(err.Error(), "only 7 of") {
			t.Errorf("%d agents gave %v", count, err)
		}
		greedy.Close()
		for _, endpoint := range healthy {
			requireEcho(t, endpoint, "a")
		}
	}
}

func TestALongSubjectNeverCostsTheConnection(t *testing.T) {
	for _, test := range []struct{ limit, fits, tooLong int }{{4096, 3900, 4001}, {512, 400, 600}, {1 << 14, 3900, 4001}} {
		conn := dial(t, startServer(t, ServerConfig{Listen: "0", Token: "t", ConfigFile: configFile(t, fmt.Sprint("max_control_line: ", test.limit))}), nats.Token("t"))
		endpoint := open(t, conn, Config{Alone: true})
		requireEcho(t, endpoint, strings.Repeat("a", test.fits/2))
		endpoint.Send(Message{From: "a", To: strings.Repeat("b", test.tooLong), Phase: "util", Body: []byte{1}})
		_, openErr := Open(t.Context(), conn, Config{Agents: []string{strings.Repeat("b", test.tooLong)}})
		for _, err := range []error{endpoint.Err(), openErr, CheckSubject(conn, strings.Repeat("b", test.tooLong))} {
			if !errors.Is(err, ErrTooLarge) {
				t.Errorf("%+v: got %v", test, err)
			}
		}
		if err := conn.Flush(); err != nil {
			t.Errorf("%+v: %v", test, err)
		}
	}
}

func TestOnlyPlainSubjectsGetReplies(t *testing.T) {
	conn := dial(t, startServer(t, ServerConfig{}))
	for subject, plain := range map[string]bool{
		"_INBOX.a*b.c": true, "": false, "_INBOX.": false, "_INBOX.*": false, "_INBOX.>": false, "_INBOX..a": false, "_INBOX.a b": false,
		"_INBOX.a\r": false, "_INBOX.\x00": false, "_INBOX.\xff": false, "_INBOX." + strings.Repeat("a", 4000): false,
	} {
		if err := CheckReply(conn, subject); (err == nil) != plain {
			t.Errorf("%.20q: got %v", subject, err)
		}
	}
}

func TestAFullServerMayHaveRoomLater(t *testing.T) {
	for _, config := range []string{"max_connections: 1", "no_auth_user: a, accounts {A {users: [{user: a, password: b}], limits {max_connections: 1}}}"} {
		server := startServer(t, ServerConfig{Listen: "0", ConfigFile: configFile(t, config)})
		dial(t, server)
		if _, err := Connect(t.Context(), server.URL()); !errors.Is(err, ErrUnreachable) {
			t.Errorf("%s: got %v", config, err)
		}
	}
}

func TestForeignPagesAreKeptFromAnOpenWebSocket(t *testing.T) {
	const foreign, listed = "https://elsewhere.example", "https://panel.example"
	guest := "no_auth_user: a, authorization { users = [{user: a, password: b}] }"
	for name, test := range map[string]struct {
		config ServerConfig
		admits map[string]bool
	}{
		"open":            {ServerConfig{}, map[string]bool{"": true, "own": true, foreign: false, "null": false, "rebound": false}},
		"a guest":         {ServerConfig{ConfigFile: configFile(t, guest)}, map[string]bool{"": true, foreign: false}},
		"listed":          {ServerConfig{Origins: []string{listed}}, map[string]bool{"": true, listed: true, listed + ":444": false, foreign: false}},
		"listed in file":  {ServerConfig{ConfigFile: configFile(t, `websocket { no_tls: true, allowed_origins: ["`+listed+`"] }`)}, map[string]bool{listed: true, foreign: false}},
		"a token":         {ServerConfig{Token: "t"}, map[string]bool{foreign: true}},
		"a token, listed": {ServerConfig{Token: "t", Origins: []string{listed}}, map[string]bool{listed: true, foreign: false}},
	} {
		address := freeAddress(t)
		test.config.Listen, test.config.WebSocket = "0", address
		startServer(t, test.config)
		for origin, want := range test.admits {
			if got := admitsPage(t, address, origin); got != want {
				t.Errorf("%s: the origin %q is let in: %t", name, origin, got)
			}
		}
	}
	if _, err := (ServerConfig{Origins: []string{"panel.example"}}).options(); err == nil {
		t.Error("an origin without a scheme was taken")
	}
}

func TestAReloadMayAddCredentialsToAnOpenWebSocket(t *testing.T) {
	file := configFile(t, "")
	server := startServer(t, ServerConfig{ConfigFile: file, Listen: "0", WebSocket: freeAddress(t)})
	if err := errors.Join(os.WriteFile(file, []byte("authorization { token: t }"), 0o600), server.Reload()); err != nil {
		t.Error(err)
	}
}

func freeAddress(t *testing.T) string {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer func() { _ = listener.Close() }()
	return listener.Addr().String()
}

// admitsPage takes "own" for the listener's own origin, and "rebound" for a site whose name leads to the listener.
func admitsPage(t *testing.T, address, origin string) bool {
	request := must(http.NewRequest(http.MethodGet, "http://"+address, nil))(t)
	if origin == "rebound" {
		request.Host = strings.Replace(address, loopback, "elsewhere.example", 1)
	}
	if origin == "own" || origin == "rebound" {
		origin = "http://" + request.Host
	}
	request.Header = http.Header{
		"Upgrade": {"websocket"}, "Connection": {"Upgrade"}, "Sec-Websocket-Version": {"13"}, "Sec-Websocket-Key": {"AAAAAAAAAAAAAAAAAAAAAA=="}, "Origin": {origin},
	}
	response, err := new(http.Transport).RoundTrip(request)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	return response.StatusCode == http.StatusSwitchingProtocols
}
