//go:build unix

package fault

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop/gen"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// requireOnce shows that a slow link carried little more than a fast one, on its first connection.
func requireOnce(t *testing.T, slow, fast *direction, p *proxy) {
	t.Helper()
	if slow, fast := slow.bytes.Load(), fast.bytes.Load(); slow > fast*3/2 || p.accepted.Load() != 1 {
		t.Errorf("%d bytes went over %d connections, where %d do", slow, p.accepted.Load(), fast)
	}
}

// slowSeconds is above every time limit on a request or a ping.
const slowSeconds = 12

func TestAProblemCrossesASlowLinkOnce(t *testing.T) {
	t.Parallel()
	type transfer struct {
		domain         int
		delay          time.Duration
		download, leaf bool
	}
	sideBySide(t, map[string]transfer{
		"up a thin link": {domain: 150}, "up a long one": {domain: 400, delay: 300 * time.Millisecond}, "down to a worker": {domain: 400, download: true},
		"from a leaf node to its hub": {domain: 200, delay: 200 * time.Millisecond, leaf: true},
	}, func(t *testing.T, test transfer) {
		s, path := startServer(t), writeProblem(t, gen.Random{Variables: 2, Domain: test.domain, Density: 1, Seed: 1})
		fast, slow := startProxy(t, s.address), startProxy(t, s.address)
		requireOutput(t, harness.Run(t, "submit", path, "--run", "first", "--detach", "--nats", fast.address()), 0, "Submitted")
		flags := []string{"--nats", slow.address()}
		if test.leaf {
			var leaf *server
			_, leaf, slow = startLeaf(t)
			flags = []string{"--nats", leaf.address, "--js-domain", "hub"}
		}
		slow.slow(fast.up.bytes.Load()/slowSeconds, test.delay)
		if !test.download {
			requireOutput(t, harness.Run(t, append([]string{"submit", path, "--detach"}, flags...)...), 0, "Uploading")
			requireOnce(t, &slow.up, &fast.up, slow)
			return
		}
		startWorker(t, "--nats", slow.address())
		requireSame(t, s.run(t, "result", "first", "--json"), solve(t, path))
		fast.up.bytes.Add(fast.up.bytes.Load() / 3) // for base 64
		requireOnce(t, &slow.down, &fast.up, slow)
	})
}

func TestTablesCrossASlowLinkOnce(t *testing.T) {
	t.Parallel()
	s, path := startServer(t), writeProblem(t, gen.Random{Variables: 7, Domain: 11, Density: 1, Seed: 1})
	fast, slow := startProxy(t, s.address), startProxy(t, s.address)
	want := solve(t, path, "--algo", "dpop", "--nats", fast.address())
	slow.slow(fast.up.bytes.Load()/slowSeconds, 0)
	requireSame(t, harness.Run(t, "solve", path, "--json", "--algo", "dpop", "--nats", slow.address()), want)
	requireOnce(t, &slow.up, &fast.up, slow)
}

func TestAWorkerBehindAThinLinkIsNotTakenForLost(t *testing.T) {
	t.Parallel()
	d, args := deployOne(t), []string{writeProblem(t, gen.Random{Variables: 6, Domain: 10, Density: 1, Seed: 1}), "--algo", "dpop"}
	for _, p := range d.proxies {
		p.slow(16_000, 0)
	}
	requireSame(t, d.run(t, append([]string{"submit", "--json", "--max-attempts", "1"}, args...)...), solve(t, args...))
}

func TestRunsAreListedInFewRoundTripsWhileTheyChange(t *testing.T) {
	t.Parallel()
	const count, changing, mostTrips = 400, 20, 40
	s, tiny := startServer(t), gen.Random{Variables: 2, Domain: 2, Density: 1}
	a := s.admin(t)
	for i := range count {
		must(a.submit(fmt.Sprint("r", i), tiny))(t)
	}
	ctx, stop := context.WithCancel(t.Context())
	var changes sync.WaitGroup
	defer changes.Wait()
	defer stop()
	changes.Go(func() {
		for i := 0; ctx.Err() == nil; i++ {
			name := fmt.Sprint("r", i%changing)
			_, _ = a.Cancel(ctx, name)
			_, _ = a.submit(name, tiny)
		}
	})
	far := startProxy(t, s.address)
	far.slow(0, 50*time.Millisecond)
	runs := harness.Decode[struct{ Runs []agentd.Run }](t, harness.Run(t, "runs", "--json", "--nats", far.address()), 0).Runs
	if trips := far.up.bursts.Load(); len(runs) != count || trips > mostTrips {
		t.Errorf("%d runs were listed in %d round trips", len(runs), trips)
	}
}
