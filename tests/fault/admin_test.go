//go:build unix

package fault

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

const (
	runsStream = "CECDPOP_RUNS"
	dataStream = "CECDPOP_DATA"
)

// startServerWith starts a server with a configuration, which reload can change.
func startServerWith(t testing.TB, config string, args ...string) *server {
	t.Helper()
	path := writeFile(t, []byte(config))
	s := startServer(t, append([]string{"--config", path}, args...)...)
	s.config = path
	return s
}

// reload returns once the server has the new configuration.
func (s *server) reload(t testing.TB, config string) {
	t.Helper()
	const done = "Reloaded server configuration"
	before := strings.Count(s.Stderr.String(), done)
	check(t, os.WriteFile(s.config, []byte(config), 0o600))
	s.Signal(syscall.SIGHUP)
	harness.Eventually(t, "the server reloaded", func() bool { return strings.Count(s.Stderr.String(), done) > before })
}

// account is the configuration of a server whose clients, who need no login, share an account with some limits on JetStream.
func account(limits string) string {
	return fmt.Sprintf("no_auth_user: team, accounts {team {users: [{user: team, password: x}], jetstream {%s}}}", limits)
}

var asAdmin = nats.UserInfo("admin", "x")

// guest is the configuration of a server whose clients need no login, and have some permissions. The admin has all.
func guest(permissions string) string {
	return fmt.Sprintf("no_auth_user: guest, authorization {users: [{user: admin, password: x}, {user: guest, password: x, permissions: {%s}}]}", permissions)
}

// guestLockedOut refuses those clients.
const guestLockedOut = "no_auth_user: guest, authorization {users: [{user: admin, password: x}, {user: guest, password: x, allowed_connection_types: [MQTT]}]}"

func (s *server) background(t testing.TB, args ...string) *harness.Process {
	t.Helper()
	return harness.Background(t, append(args[:len(args):len(args)], "--nats", s.address)...)
}

func (s *server) run(t testing.TB, args ...string) harness.Output {
	t.Helper()
	return s.background(t, args...).Wait()
}

// addWorker returns once the worker is ready.
func (s *server) addWorker(t testing.TB, flags ...string) *harness.Worker {
	t.Helper()
	w := startWorker(t, append([]string{"--nats", s.address}, flags...)...)
	w.Stderr.Await("worker ready")
	return w
}

// follow submits a run that lasts until it is cancelled, and waits for its first result.
func (s *server) follow(t testing.TB, name string) *harness.Process {
	t.Helper()
	submitter := s.background(t, "submit", harness.Repo(t, "examples", "smart-home.yaml"), "--run", name, "--follow", "--json")
	submitter.Stdout.Next()
	return submitter
}

func (s *server) requireService(t testing.TB, flags ...string) {
	t.Helper()
	requireOutput(t, s.run(t, append([]string{"submit", writeProblem(t, smallProblem)}, flags...)...), 0, "optimal")
}

func awaitReadiness(t testing.TB, w *harness.Worker, ready bool) (page string) {
	t.Helper()
	harness.Eventually(t, fmt.Sprint("/readyz said ", ready), func() bool {
		var status int
		status, page = w.Get(t, "/readyz")
		return (status == http.StatusOK) == ready
	})
	return page
}

// admin does to a server what its operator or another tenant might. It submits through the library, which is quicker.
type admin struct {
	testing.TB
	*agentd.Client
	conn *nats.Conn
	js   jetstream.JetStream
}

func (s *server) admin(t testing.TB, options ...nats.Option) admin {
	t.Helper()
	conn := must(nats.Connect(s.address, append(options, nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))...))(t)
	t.Cleanup(conn.Close)
	return admin{t, agentd.NewClient(conn), conn, must(jetstream.New(conn, jetstream.WithDefaultTimeout(harness.Patience)))(t)}
}

func (a admin) stream(name string) jetstream.Stream {
	a.Helper()
	return must(a.js.Stream(a.Context(), name))(a)
}

func (a admin) edit(name string, change func(*jetstream.StreamConfig)) {
	a.Helper()
	config := a.stream(name).CachedInfo().Config
	change(&config)
	must(a.js.UpdateStream(a.Context(), config))(a)
}

func (a admin) purge(name, subject string) {
	a.Helper()
	check(a, a.stream(name).Purge(a.Context(), jetstream.WithPurgeSubject(subject)))
}

func (a admin) submit(name string, settings generator) (*agentd.Run, error) {
	a.Helper()
	return a.Submit(a.Context(), must(settings.Generate())(a), agentd.SubmitOptions{Options: agentd.Options{Run: name}})
}

// makeStore has the streams made, and leaves them empty.
func (a admin) makeStore() {
	a.Helper()
	must(a.submit("first", smallProblem))(a)
	a.purge(runsStream, ">")
	a.purge(dataStream, ">")
}

// fill publishes under a prefix until not a byte more is taken. A server's own limit is passed by the first size.
func (a admin) fill(prefix string, size int) {
	for number := 0; size > 0; number++ {
		if _, err := a.js.Publish(a.Context(), fmt.Sprint(prefix, ".", number), make([]byte, size)); err != nil {
			size /= 4
		}
	}
}

// crowd fills the server or the account with another stream. Free removes it.
func (a admin) crowd(size int) (free func()) {
	a.Helper()
	must(a.js.CreateStream(a.Context(), jetstream.StreamConfig{Name: "OTHER", Subjects: []string{"other.>"}}))(a)
	a.fill("other", size)
	return func() { check(a, a.js.DeleteStream(a.Context(), "OTHER")) }
}

// awaitEnds returns all runs, once none is under way.
func (a admin) awaitEnds() (runs []*agentd.Run) {
	a.Helper()
	harness.Eventually(a, "all runs ended", func() bool {
		runs = must(a.Runs(a.Context()))(a)
		for _, run := range runs {
			if !run.Ended() {
				return false
			}
		}
		return true
	})
	return runs
}
