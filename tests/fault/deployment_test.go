//go:build unix

package fault

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/dcop/gen"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

type server struct {
	*harness.Process
	args    []string
	address string
	config  string // the file, if it has one
}

func startServer(t testing.TB, args ...string) *server {
	t.Helper()
	s := &server{args: append([]string{"server", "--listen", "0", "--store", t.TempDir(), "--log-format", "json"}, args...)}
	s.start(t)
	return s
}

// start starts the server, or starts it again on its store and a new port.
func (s *server) start(t testing.TB) {
	t.Helper()
	s.Process = harness.Background(t, s.args...)
	_, s.address, _ = strings.Cut(s.LoggedURL("server ready"), "://")
}

var routePorts atomic.Int64

// routeAddress returns a free port below those that the system hands out, so that nothing takes it meanwhile.
func routeAddress() string {
	const first, count = 20_000, 10_000
	routePorts.CompareAndSwap(0, rand.Int64N(count))
	for {
		address := fmt.Sprint("127.0.0.1:", first+routePorts.Add(1)%count)
		listener, err := net.Listen("tcp", address)
		if err == nil {
			_ = listener.Close()
			return address
		}
	}
}

func startCluster(t testing.TB) []*server { return startClusterOf(t, 3) }

func startClusterOf(t testing.TB, size int) (servers []*server) {
	t.Helper()
	routes := make([]string, size)
	for i := range routes {
		routes[i] = routeAddress()
	}
	for i, route := range routes {
		servers = append(servers, startServer(t, "--name", fmt.Sprint("n", i), "--cluster", route, "--routes", strings.Join(routes, ","), "--cluster-password", "shared"))
	}
	return servers
}

// deployment is servers and three workers. Each worker, and the commands, reach a server through a proxy.
type deployment struct {
	servers []*server
	workers []*harness.Worker
	proxies []*proxy // the workers', and then the commands'
}

func deploy(t testing.TB, servers []*server, workerArgs ...string) *deployment {
	t.Helper()
	d := &deployment{servers: servers}
	for i := range 4 {
		d.proxies = append(d.proxies, startProxy(t, servers[i%len(servers)].address))
	}
	for i := range 3 {
		d.workers = append(d.workers, startWorker(t, append([]string{"--name", fmt.Sprint("w", i), "--nats", d.proxies[i].address()}, workerArgs...)...))
	}
	for _, w := range d.workers {
		w.Stderr.Await("worker ready")
	}
	// A beat that says "ready" may still be on its way to the scheduler.
	probe := writeProblem(t, gen.Random{Variables: 3, Domain: 2, Density: 1})
	harness.Eventually(t, "a run was spread over all workers", func() bool {
		harness.Decode[agentd.Result](t, d.run(t, "submit", probe, "--run", "probe", "--json"), 0)
		return len(d.describe(t, "probe").Workers) == len(d.workers)
	})
	return d
}

func deployOne(t testing.TB, workerArgs ...string) *deployment {
	t.Helper()
	return deploy(t, []*server{startServer(t)}, workerArgs...)
}

// url lists the commands' proxy, and in a cluster the servers too, since the one behind the proxy may be lost.
func (d *deployment) url() string {
	urls := []string{d.proxies[len(d.workers)].address()}
	for _, s := range d.servers[1:] {
		urls = append(urls, s.address)
	}
	return strings.Join(urls, ",")
}

func (d *deployment) start(t testing.TB, args ...string) *harness.Process {
	t.Helper()
	return harness.Background(t, append(slices.Clone(args), "--nats", d.url())...)
}

func (d *deployment) run(t testing.TB, args ...string) harness.Output {
	t.Helper()
	return d.start(t, args...).Wait()
}

func (d *deployment) describe(t testing.TB, name string) agentd.Run {
	t.Helper()
	return harness.Decode[struct{ Runs []agentd.Run }](t, d.run(t, "runs", name, "--json"), 0).Runs[0]
}

// arm sets a trap for all workers.
func (d *deployment) arm(pattern string, nth int) *trap {
	trap := newTrap(pattern, nth)
	for _, p := range d.proxies[:len(d.workers)] {
		p.trap.Store(trap)
	}
	return trap
}

func (d *deployment) behind(p *proxy) *harness.Worker { return d.workers[slices.Index(d.proxies, p)] }

func (d *deployment) sum(t testing.TB, series string) (sum float64) {
	t.Helper()
	for _, w := range d.workers {
		sum += w.Metrics(t)[series]
	}
	return sum
}

func inPhase(phase string) string { return `\.` + phase + ` ` }

type generator interface {
	Generate() (*dcop.Problem, error)
}

func writeProblem(t testing.TB, settings generator) string {
	t.Helper()
	var text bytes.Buffer
	if err := problemfile.Write(&text, must(settings.Generate())(t), problemfile.YAML, func(string) {}); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "problem.yaml")
	if err := os.WriteFile(path, text.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// solve returns the optimum as one process finds it.
func solve(t testing.TB, args ...string) agentd.Result {
	t.Helper()
	return harness.Decode[agentd.Result](t, harness.Run(t, append([]string{"solve", "--json"}, args...)...), 0)
}

func requireSame(t testing.TB, output harness.Output, want agentd.Result) agentd.Result {
	t.Helper()
	got := harness.Decode[agentd.Result](t, output, 0)
	if got.Status != agentd.Optimal || *got.Cost != *want.Cost || !maps.Equal(got.Assignment, want.Assignment) {
		t.Fatalf("the workers found %s %v at %v, and solve found %v at %v", got.Status, got.Cost, got.Assignment, want.Cost, want.Assignment)
	}
	return got
}

func requireOutput(t testing.TB, output harness.Output, code int, text string) {
	t.Helper()
	if output.Code != code || !strings.Contains(output.Stdout+output.Stderr, text) {
		t.Fatalf("want exit code %d and %q, got %v", code, text, output)
	}
}
