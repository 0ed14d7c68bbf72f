//go:build unix

package fault

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop/gen"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// bigTables has UTIL messages of a few megabytes under dpop.
var bigTables = gen.Random{Variables: 7, Domain: 10, Density: 1}

// hub is a server that takes leaf nodes. It keeps its ports through a restart, and tells no leaf a way round its proxy.
type hub struct {
	*server
	leaves string
}

func startHub(t *testing.T, args ...string) hub {
	leaves := routeAddress()
	return hub{startServerWith(t, "leafnodes {no_advertise: true}", append([]string{"--listen", routeAddress(), "--leafnodes", leaves, "--metrics", "0"}, args...)...), leaves}
}

// addLeafWorkers returns once runs are spread over all of them. Each one's leaf node goes through a proxy.
func (h hub) addLeafWorkers(t *testing.T, count int, flags ...string) (workers []*harness.Worker, links []*proxy) {
	for range count {
		link := startProxy(t, h.leaves)
		workers, links = append(workers, h.addWorker(t, append([]string{"--leaf", link.address()}, flags...)...)), append(links, link)
	}
	h.awaitSpread(t, count)
	return workers, links
}

func (h hub) awaitSpread(t *testing.T, workers int) {
	probe := writeProblem(t, gen.Random{Variables: 3, Domain: 2, Density: 1})
	harness.Eventually(t, "a run was spread over all workers", func() bool {
		requireOutput(t, h.run(t, "submit", probe, "--run", "probe"), 0, "optimal")
		return len(h.describe(t, "probe").Workers) == workers
	})
}

func (h hub) describe(t *testing.T, name string) agentd.Run {
	return harness.Decode[struct{ Runs []agentd.Run }](t, h.run(t, "runs", name, "--json"), 0).Runs[0]
}

func (h hub) metric(t *testing.T, name string) float64 {
	response, err := http.Get(h.LoggedURL("serving metrics") + "/metrics")
	check(t, err)
	defer func() { _ = response.Body.Close() }()
	match := regexp.MustCompile(`(?m)^cecdpop_server_` + name + ` (\S+)$`).FindSubmatch(must(io.ReadAll(response.Body))(t))
	if match == nil {
		t.Fatalf("the server has no metric %s", name)
	}
	return must(strconv.ParseFloat(string(match[1]), 64))(t)
}

// carried submits a problem, and measures the bytes that the hub has taken in since as a share of those that the agents sent.
func (h hub) carried(t *testing.T, workers []*harness.Worker, args ...string) (agentd.Result, func() float64) {
	count := func() (sent, received float64) {
		for _, w := range workers {
			for series, value := range w.Metrics(t) {
				if strings.HasPrefix(series, "cecdpop_message_bytes_total") {
					sent += value
				}
			}
		}
		return sent, h.metric(t, "received_bytes_total")
	}
	sentBefore, receivedBefore := count()
	result := harness.Decode[agentd.Result](t, h.run(t, append([]string{"submit", "--json"}, args...)...), 0)
	return result, func() float64 {
		sent, received := count()
		sent, received = sent-sentBefore, received-receivedBefore
		t.Logf("the agents sent %.0f bytes, and the hub took in %.0f: %.2f%%", sent, received, 100*received/sent)
		return received / sent
	}
}

func TestALeafWorkersMessagesReachTheHubOnlyForAnObserver(t *testing.T) {
	t.Parallel()
	h, path := startHub(t), writeProblem(t, bigTables)
	workers, _ := h.addLeafWorkers(t, 1)
	if _, share := h.carried(t, workers, path, "--algo", "dpop"); share() >= 0.1 {
		t.Error("the hub carried them with no observer")
	}
	watcher := h.background(t, "watch")
	watcher.Stderr.Await("Watching")
	harness.Eventually(t, "the observer's interest reached the leaf", func() bool {
		h.requireService(t)
		return strings.Contains(watcher.Stdout.String(), "util #")
	})
	_, share := h.carried(t, workers, path, "--algo", "dpop")
	harness.Eventually(t, "the observer got them all", func() bool { return share() >= 1 }) // the result may overtake them
	awaitOutput(t, watcher, "chunk: bytes 0 to ")
}

func TestTheHubCarriesLittleOfASlicedRun(t *testing.T) {
	t.Parallel()
	h, args := startHub(t), []string{writeProblem(t, gen.Random{Variables: 8, Domain: 10, Density: 1}), "--algo", "dpop"}
	workers, _ := h.addLeafWorkers(t, 2, "--max-slices", "1")
	result, share := h.carried(t, workers, append(args, "--slices", "100", "--run", "r")...)
	if want := solve(t, args...); result.Status != agentd.Optimal || *result.Cost != *want.Cost || share() >= 0.1 {
		t.Errorf("got %s at %v for %v, with %.2f of the bytes on the hub", result.Status, result.Cost, want.Cost, share())
	}
	for _, w := range workers {
		w.Stderr.Await("slice finished")
	}
	watcher := h.background(t, "watch", "seen")
	watcher.Stderr.Await("Watching")
	harness.Eventually(t, "an observer saw the messages of slices", func() bool {
		h.requireService(t, "--slices", "4", "--run", "seen")
		return strings.Contains(watcher.Stdout.String(), "util #")
	})
}

func TestARunOverLeafWorkersOutlastsARestartOfTheHub(t *testing.T) {
	t.Parallel()
	sideBySide(t, map[string]syscall.Signal{"killed": syscall.SIGKILL, "stopped": syscall.SIGTERM}, func(t *testing.T, signal syscall.Signal) {
		h, args := startHub(t), []string{writeProblem(t, bigTables), "--algo", "dpop"}
		_, links := h.addLeafWorkers(t, 2)
		h.addWorker(t) // one with no leaf node
		h.awaitSpread(t, 3)
		trap := newTrap(inPhase("util"), 2)
		for _, link := range links {
			link.trap.Store(trap)
		}
		submitter := h.background(t, append([]string{"submit", "--json"}, args...)...)
		trap.await(t)
		h.Signal(signal)
		h.Wait()
		trap.release()
		h.start(t)
		requireSame(t, submitter.Wait(), solve(t, args...))
	})
}

func TestAWorkerWhoseLeafIsCutOffHoldsUpNoRun(t *testing.T) {
	t.Parallel()
	h, path, nowhere := startHub(t), writeProblem(t, bigTables), routeAddress()
	workers, links := h.addLeafWorkers(t, 2)
	trap := newTrap(inPhase("hello"), 1)
	links[1].trap.Store(trap)
	submitter := h.background(t, "submit", "--json", "--run", "r", path)
	trap.await(t)
	links[1].target.Store(&nowhere)
	links[1].cut()
	trap.release()
	requireSame(t, submitter.Wait(), solve(t, path))
	if run := h.describe(t, "r"); run.Attempt < 2 || len(run.Workers) != 1 {
		t.Errorf("the run did not move to the other worker: %+v", run)
	}
	awaitReadiness(t, workers[1], false)
	links[1].target.Store(&h.leaves)
	h.awaitSpread(t, 2)
}

func TestALeafTakesEveryKindOfCredential(t *testing.T) {
	t.Parallel()
	user := must(nkeys.CreateUser())(t)
	seed := must(user.Seed())(t)
	cert, key := selfSigned(t)
	config, creds := operatorFiles(t, user, func(limits *jwt.OperatorLimits) { limits.DiskStorage, limits.Streams = -1, -1 })
	token, password := []string{"--token", secret}, []string{"--user", "me", "--password", "@/%" + secret}
	mutual := []string{"--tlscert", cert, "--tlskey", key, "--tlsca", cert}
	type login struct{ server, client []string }
	sideBySide(t, map[string]login{
		"token":          {token, token},
		"password":       {password, password},
		"nkey":           {[]string{"--allow-nkey", must(user.PublicKey())(t)}, []string{"--nkey", writeFile(t, seed)}},
		"creds":          {[]string{"--config", config}, []string{"--creds", creds}},
		"TLS":            {mutual, mutual},
		"small messages": {[]string{"--config", writeFile(t, []byte("max_payload: 4096"))}, nil},
	}, func(t *testing.T, login login) {
		h := startHub(t, login.server...)
		flags := append([]string{"--leaf", h.leaves, "--log-level", "debug"}, login.client...)
		worker := h.addWorker(t, flags...)
		h.addWorker(t, flags...)
		requireOutput(t, h.run(t, append([]string{"submit", "--algo", "dpop", writeProblem(t, gen.Random{Variables: 5, Domain: 10, Density: 1})}, login.client...)...), 0, "optimal")
		if leaves := h.metric(t, "leaf_nodes"); leaves != 2 {
			t.Errorf("the hub has %v leaf nodes", leaves)
		}
		h.Kill()
		worker.Stderr.Await("Error trying to connect as leafnode")
		if printed := worker.Stderr.String() + h.Stderr.String(); strings.Contains(printed, secret) || strings.Contains(printed, string(seed)) {
			t.Errorf("a secret was printed:\n%s", printed)
		}
	})
}

func TestALeafTakesTheLoginInTheServersURL(t *testing.T) {
	t.Parallel()
	h := startHub(t, "--user", "me", "--password", secret)
	startWorker(t, "--nats", "me:"+secret+"@"+h.address, "--leaf", h.leaves).Stderr.Await("worker ready")
}

func TestALeafFollowsARenewedAuthority(t *testing.T) {
	t.Parallel()
	cert, key := selfSigned(t)
	h := startHub(t, "--tlscert", cert, "--tlskey", key)
	worker := h.addWorker(t, "--leaf", h.leaves, "--tlsca", cert)
	h.Kill()
	newCert, newKey := selfSigned(t)
	check(t, os.Rename(newCert, cert))
	check(t, os.Rename(newKey, key))
	h.start(t)
	harness.Eventually(t, "the leaf joined again", func() bool { return h.metric(t, "leaf_nodes") == 1 })
	if log := worker.Stderr.String(); strings.Contains(log, "lost its link") {
		t.Errorf("it had to start anew:\n%s", log)
	}
}

func TestAWrongLeafIsReported(t *testing.T) {
	t.Parallel()
	h := startHub(t)
	cert, key := selfSigned(t)
	closed, untrusted := startHub(t, "--token", secret), startHub(t, "--tlscert", cert, "--tlskey", key)
	for url, words := range map[string]string{h.address: "wrong port", closed.leaves: "Authorization Violation", untrusted.leaves: "x509"} {
		requireOutput(t, h.run(t, "worker", "--leaf", url), 1, words)
	}
	for _, url := range []string{"hub", "nats://me:" + secret + "/@hub:1", ","} {
		output := h.run(t, "worker", "--leaf", url)
		requireOutput(t, output, 2, "--leaf: ")
		if strings.Contains(output.Stderr, secret) {
			t.Errorf("the password was printed: %v", output)
		}
	}
	stray := startWorker(t, "--nats", h.address, "--leaf", startHub(t).leaves)
	stray.Stderr.Await("is it the same hub")
	awaitReadiness(t, stray, false)
	stray.Signal(syscall.SIGTERM)
	stray.Exits(0)
	requireOutput(t, harness.Run(t, "server", "--leafnodes", "x"), 1, fmt.Sprintf("%q is not an address", "x"))
}
