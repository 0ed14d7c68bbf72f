//go:build unix

package fault

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// startLeaf returns a hub and its leaf node, each with a JetStream domain, and the link between them.
func startLeaf(t *testing.T) (hub, leaf *server, link *proxy) {
	port := routeAddress()
	link = startProxy(t, port)
	hub = startServerWith(t, fmt.Sprintf("server_name: hub, jetstream {domain: hub}, leafnodes {listen: %q, compression: off}", port))
	leaf = startServerWith(t, fmt.Sprintf(`server_name: leaf, jetstream {domain: leaf}, leafnodes {remotes: [{url: "nats://%s"}]}`, link.address()))
	leaf.Stderr.Await("JetStream using domains")
	return hub, leaf, link
}

func TestALeafNodeServesWithItsOwnStoreOrTheHubs(t *testing.T) {
	t.Parallel()
	viaHub := []string{"--js-domain", "hub"}
	sideBySide(t, map[string]func(t *testing.T, hub, leaf *server){
		"its own": func(t *testing.T, hub, leaf *server) {
			leaf.addWorker(t)
			leaf.requireService(t)
			requireOutput(t, hub.run(t, "runs", "--js-domain", "leaf"), 0, "optimal")
			requireOutput(t, hub.run(t, "runs"), 0, "no runs")
		},
		"the hub's": func(t *testing.T, hub, leaf *server) {
			leaf.addWorker(t, viaHub...)
			hub.addWorker(t)
			leaf.requireService(t, "--js-domain", "hub", "--run", "r")
			hub.requireService(t)
			requireOutput(t, leaf.run(t, "result", "r", "--js-domain", "hub"), 0, "optimal")
			requireOutput(t, leaf.run(t, "cancel", "r", "--js-domain", "hub"), 0, "already ended")
		},
		"the hub's, past an old one of its own": func(t *testing.T, _, leaf *server) {
			leaf.admin(t).makeStore()
			leaf.addWorker(t, viaHub...)
			leaf.requireService(t, viaHub...)
		},
		"none": func(t *testing.T, _, leaf *server) {
			requireOutput(t, leaf.run(t, "runs", "--js-domain", "a.b"), 1, "--js-domain")
			requireOutput(t, leaf.run(t, "runs", "--js-domain", "moon"), 1, `none in the domain "moon"`)
		},
	}, func(t *testing.T, test func(t *testing.T, hub, leaf *server)) {
		hub, leaf, _ := startLeaf(t)
		test(t, hub, leaf)
	})
}

func TestPermissionsAreReportedInADomainToo(t *testing.T) {
	t.Parallel()
	s := startServerWith(t, "jetstream {domain: here}\n"+guest(`publish: {deny: ["$JS.API.>", "$JS.*.API.>"]}`))
	for _, domain := range []string{"here", "there"} {
		requireOutput(t, s.run(t, "runs", "--js-domain", domain), 1, "Permissions Violation")
	}
}

func TestTheStoreIsMadeAsTheAccountAllows(t *testing.T) {
	t.Parallel()
	user := must(nkeys.CreateUser())(t)
	tiered, creds := operatorFiles(t, user, func(limits *jwt.OperatorLimits) {
		limits.JetStreamTieredLimits = jwt.JetStreamTieredLimits{"R1": {DiskStorage: 64 << 20, Streams: 2, MaxBytesRequired: true}}
	})
	type shape struct {
		config string
		flags  []string
		limit  float64
	}
	sideBySide(t, map[string]shape{
		"a size for each stream": {config: account("max_file: 64MB, max_bytes_required: true"), limit: 32 << 20},
		"a largest size":         {config: account("max_file: 1GB, disk_max_stream_bytes: 2MB, max_bytes_required: true"), limit: 2 << 20},
		"no limit but the disk":  {config: "jetstream {max_file_store: 16MB}\n" + account("max_bytes_required: true"), limit: 8 << 20},
		"tiers":                  {config: string(must(os.ReadFile(tiered))(t)), flags: []string{"--creds", creds}, limit: 32 << 20},
		"small messages":         {config: "max_payload: 4096"},
	}, func(t *testing.T, shape shape) {
		s := startServerWith(t, shape.config)
		w := s.addWorker(t, shape.flags...)
		if limit := w.Metrics(t)["cecdpop_store_limit_bytes"]; limit != shape.limit {
			t.Errorf("the store may have %v bytes", limit)
		}
		s.requireService(t, shape.flags...)
	})
}

func TestAnAccountWithTooFewStreamsSaysSo(t *testing.T) {
	t.Parallel()
	requireOutput(t, startServerWith(t, account("max_streams: 1")).run(t, "worker"), 1, "maximum number of streams")
}

func TestAClusterGetsAsManyReplicasAsItHasServers(t *testing.T) {
	t.Parallel()
	sideBySide(t, map[string]int{"two": 2, "three": 3}, func(t *testing.T, size int) {
		s := startClusterOf(t, size)[0]
		s.addWorker(t)
		s.requireService(t)
		for _, name := range []string{dataStream, runsStream} {
			if replicas := s.admin(t).stream(name).CachedInfo().Config.Replicas; replicas != size {
				t.Errorf("%s has %d replicas", name, replicas)
			}
		}
	})
}

func TestCommandsReadTheNatsToolsContexts(t *testing.T) {
	t.Parallel()
	s, directory := startServerWith(t, "jetstream {domain: here}", "--user", "me", "--password", secret), t.TempDir()
	check(t, os.MkdirAll(filepath.Join(directory, "nats", "context"), 0o700))
	for name, context := range map[string]map[string]string{
		"right":     {"url": s.address, "user": "me", "password": secret, "jetstream_domain": "here"},
		"indirect":  {"url": s.address, "user": "me", "password": "file://" + writeFile(t, []byte(secret+"\n"))},
		"stale":     {"url": routeAddress(), "token": "old", "jetstream_domain": "there"},
		"elsewhere": {"url": s.address, "user": "me", "password": secret, "jetstream_domain": "there"},
		"proxied":   {"url": s.address, "socks_proxy": routeAddress()},
	} {
		check(t, os.WriteFile(filepath.Join(directory, "nats", "context", name+".json"), must(json.Marshal(context))(t), 0o600))
	}
	check(t, os.WriteFile(filepath.Join(directory, "nats", "context.txt"), []byte("stale"), 0o600))
	start := func(context string, args ...string) *harness.Process {
		command := harness.Command(t, args...)
		command.Env = append(command.Env, "XDG_CONFIG_HOME="+directory, "NATS_CONTEXT="+context)
		return harness.Launch(t, command)
	}
	path := writeProblem(t, smallProblem)
	start("right", "worker")
	for _, test := range []struct {
		*harness.Process
		code  int
		words string
	}{
		{start("stale", "submit", path, "--context", "right"), 0, "optimal"},
		{start("indirect", "solve", path), 0, "optimal"},
		{start("", "solve", path), 0, "optimal"},
		{start("stale", "submit", path, "--nats", s.address, "--user", "me", "--password", secret, "--js-domain", "here"), 0, "optimal"},
		{start("elsewhere", "runs"), 1, `"there"`},
		{start("proxied", "runs"), 1, "socks_proxy"},
		{start("absent", "runs"), 1, `no context "absent"`},
	} {
		requireOutput(t, test.Wait(), test.code, test.words)
	}
}

func TestProfilesAreServedOnlyWhenAskedFor(t *testing.T) {
	t.Parallel()
	nowhere := []string{"--nats", routeAddress(), "--token", secret}
	if status, _ := startWorker(t, nowhere...).Get(t, "/debug/pprof/heap"); status != http.StatusNotFound {
		t.Errorf("without the flag, the status is %d", status)
	}
	w := startWorker(t, append(nowhere, "--pprof")...)
	for page, words := range map[string]string{"/debug/pprof/goroutine?debug=1": "goroutine profile", "/healthz": "ok", "/debug/pprof/cmdline": "Unknown profile"} {
		if _, text := w.Get(t, page); !strings.Contains(text, words) {
			t.Errorf("%s says %.100q", page, text)
		}
	}
}
