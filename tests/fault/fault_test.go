//go:build unix

package fault

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop/gen"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

var (
	sweepSize  = flag.Int("faults", 0, "how many seeded faults TestSweep injects")
	firstSeed  = flag.Uint64("seed", 1, "the seed of TestSweep's first fault")
	onlySliced = flag.Bool("sliced", false, "put all of TestSweep's faults into sliced runs, and not a third")
	// Most of a fault's time is spent waiting for a lease to end.
	atOnce = flag.Int("at-once", 8, "how many deployments run side by side")
)

const runName = "faulty"

// fault is something that goes wrong while a trap holds one of a run's messages.
type fault struct {
	name   string
	inject func(*trial)
	// restarts and continues say that the run must, or must not, need another attempt.
	restarts, continues bool
	cluster, bigTables  bool
	// config, if set, chooses the server's configuration.
	config func(*rand.Rand) string
}

var (
	workerKilled    = fault{name: "worker killed", inject: (*trial).killWorker, restarts: true}
	workerFrozen    = fault{name: "worker frozen", inject: (*trial).freezeWorker, restarts: true}
	workerDrained   = fault{name: "worker drained", inject: (*trial).drainWorker, continues: true}
	serverRestarted = fault{name: "server restarted", inject: (*trial).restartServer, continues: true}
	nodeLost        = fault{name: "node lost", inject: (*trial).loseNode, cluster: true}
	submitterKilled = fault{name: "submitter killed", inject: (*trial).killSubmitter, continues: true}
	tableCut        = fault{name: "connections cut", inject: (*trial).cutConnections, continues: true, bigTables: true}
)

type scenario struct {
	fault
	phase string
	seed  uint64
	// sliced puts the fault into one of a run's slices.
	sliced bool
}

var allFaults = []fault{
	workerKilled, workerFrozen, workerDrained, serverRestarted, nodeLost, submitterKilled, tableCut,
	storeFilled, runPurged, loginsRefused, linksSlowed,
}

// TestFaults has each fault once, and a kill in each kind of phase. TestSweep has every fault in every phase.
func TestFaults(t *testing.T) {
	t.Parallel()
	scenarios := []scenario{
		{fault: nodeLost, phase: codec.PhaseUtil}, {fault: workerFrozen, phase: codec.PhaseUtil},
		{fault: serverRestarted, phase: codec.PhaseUtil}, {fault: tableCut, phase: codec.PhaseUtil},
		{fault: submitterKilled, phase: codec.PhaseTree}, {fault: workerDrained, phase: codec.PhaseArc},
		{fault: storeFilled, phase: codec.PhaseValue}, {fault: runPurged, phase: codec.PhaseElect},
		{fault: loginsRefused, phase: codec.PhaseUtil}, {fault: linksSlowed, phase: codec.PhaseResult},
	}
	for _, phase := range []string{codec.PhaseHello, codec.PhaseTree, codec.PhaseShift, codec.PhaseUtil, codec.PhaseSearch, codec.PhaseValue, codec.PhaseResult} {
		scenarios = append(scenarios, scenario{fault: workerKilled, phase: phase})
	}
	for _, fault := range allFaults {
		scenarios = append(scenarios, scenario{fault: fault, phase: codec.PhaseUtil, sliced: true})
	}
	for i := range scenarios {
		scenarios[i].seed = uint64(i)
	}
	play(t, scenarios)
}

func TestSweep(t *testing.T) {
	if *sweepSize == 0 {
		t.Skip("give the number of faults with -faults")
	}
	phases := codec.Phases()
	var scenarios []scenario
	for seed := *firstSeed; len(scenarios) < *sweepSize; seed++ { // the number of faults is prime, so they meet the phases in every way
		s := scenario{allFaults[seed%uint64(len(allFaults))], phases[seed%uint64(len(phases))], seed, *onlySliced || seed/2%3 == 0}
		if s.sliced {
			s.phase = []string{codec.PhaseElect, codec.PhaseTree, codec.PhaseUtil}[seed%3] // which every slice has
		}
		s.bigTables = s.bigTables || s.name == linksSlowed.name && s.phase == codec.PhaseUtil
		if s.bigTables {
			s.phase = codec.PhaseUtil
		}
		scenarios = append(scenarios, s)
	}
	play(t, scenarios)
}

func play(t *testing.T, scenarios []scenario) {
	var group sync.WaitGroup
	var right, explained atomic.Int64
	slots, delays := make(chan struct{}, *atOnce), make([]time.Duration, len(scenarios))
	for i, s := range scenarios {
		slots <- struct{}{}
		group.Go(func() {
			defer func() { <-slots }()
			t.Run(fmt.Sprintf("%s in %s%s, seed %d", s.name, s.phase, map[bool]string{true: " of a slice"}[s.sliced], s.seed), func(t *testing.T) {
				var solved bool
				solved, delays[i] = s.play(t)
				if !t.Failed() && solved {
					right.Add(1)
				} else if !t.Failed() {
					explained.Add(1)
				}
			})
		})
	}
	group.Wait()
	t.Logf("of %d faults, %d ended in the right optimum and %d failed with their true cause; the slowest takeover took %.1f s",
		len(scenarios), right.Load(), explained.Load(), slices.Max(delays).Seconds())
}

// trial is one scenario under way.
type trial struct {
	*testing.T
	*deployment
	random    *rand.Rand
	trap      *trap
	held      *proxy
	submitter *harness.Process // nil once killed
	config    string
	sliced    bool

	// mayFailWith lists the words of the failures that the fault can cause, and cause is theirs.
	mayFailWith []string
	cause       agentd.Cause
	isRemoved   bool
	mend        func()
	mendAfter   time.Duration
}

// play returns whether the run was solved, and how long after the fault the run was started again, if it had to be.
func (s scenario) play(t *testing.T) (solved bool, takeover time.Duration) {
	r := &trial{T: t, random: rand.New(rand.NewPCG(s.seed, 0))}
	r.sliced, s.bigTables = s.sliced, s.bigTables && !s.sliced
	args, want := s.problem(t, r.random)
	switch {
	case s.cluster:
		r.deployment = deploy(t, startCluster(t))
	case s.config != nil:
		r.config = s.config(r.random)
		r.deployment = deploy(t, []*server{startServerWith(t, r.config)})
	default:
		r.deployment = deployOne(t)
	}
	submit := append([]string{"submit", "--json", "--run", runName}, args...)
	switch {
	case s.sliced:
		r.trap, submit = r.arm(`\.`+s.phase+`\.[-_0-9]+ `, 1+r.random.IntN(100)), append(submit, "--slices", "32")
	case s.bigTables:
		r.trap = r.arm("chunk", 2+r.random.IntN(12))
	default: // the count of some phases depends on the order of delivery
		r.trap = r.arm(inPhase(s.phase), 1+r.random.IntN(1+int(want.Stats.Phases[s.phase].Messages)/3))
	}
	r.submitter = r.start(t, submit...)
	r.submitter.Stderr.Await("Submitted run")
	r.held = r.trap.await(t)
	injected := time.Now()
	s.inject(r)
	if r.mayFailWith != nil || s.config != nil {
		defer func() {
			if !t.Failed() {
				r.requireRecovery(args, want)
			}
		}()
	}
	if r.submitter != nil {
		output := r.awaitSubmitter()
		if output.Code != 0 && r.mayFailWith != nil {
			r.requireTrueCause(output)
			return false, 0
		}
		r.requireRight(output, args[len(args)-1], want)
	}
	r.requireRight(r.run(t, "result", runName, "--json"), args[len(args)-1], want)
	if s.sliced {
		return true, 0
	}
	run := r.describe(t, runName)
	if s.restarts && run.Attempt < 2 || s.continues && run.Attempt != 1 {
		t.Errorf("the run ended in attempt %d", run.Attempt)
	}
	if s.restarts {
		takeover = run.Started.Sub(injected)
	}
	return true, takeover
}

// requireRight allows a sliced run any optimal assignment, and no work twice but on the slices that were under way.
func (r *trial) requireRight(output harness.Output, path string, want agentd.Result) {
	if !r.sliced {
		requireSame(r, output, want)
		return
	}
	got := harness.Decode[agentd.Result](r, output, 0)
	cost, err := must(problemfile.Load([]string{path}, problemfile.Options{}))(r).Evaluate(got.Assignment)
	if err != nil || got.Status != agentd.Optimal || *got.Cost != *want.Cost || cost != *want.Cost || got.Slices == nil {
		r.Fatalf("the workers found %+v, which costs %v (%v), and solve found %v", got, cost, err, want.Cost)
	}
	twice := 0
	for _, w := range r.workers {
		twice += strings.Count(w.Stderr.String(), "ended by another worker")
	}
	if underWay := len(r.workers) * runtime.GOMAXPROCS(0); twice > underWay {
		r.Errorf("%d slices were solved twice, and at most %d were under way", twice, underWay)
	}
}

// problem returns the arguments of a run that has the scenario's phase, and its result.
func (s scenario) problem(t *testing.T, random *rand.Rand) ([]string, agentd.Result) {
	for range 100 {
		settings := gen.Random{Variables: 11, Domain: 4, Density: 0.4, Hard: 0.2, Seed: random.Uint64()}
		flags := []string{"--algo", string(agentd.Algorithms()[random.IntN(len(agentd.Algorithms()))])}
		if s.sliced {
			settings.Variables, settings.Density, settings.Hard = 10, 0.6, 0
		} else if s.bigTables {
			settings.Variables, settings.Domain, settings.Density, settings.Hard = 7, 10, 1, 0
			flags = []string{"--algo", "dpop"}
		} else if slices.Contains([]string{codec.PhaseOrder, codec.PhaseImprove, codec.PhaseShift, codec.PhaseSearch}, s.phase) {
			settings.Domain, settings.Density, settings.Hard = 5, 0.9, 0
			flags = []string{"--max-memory", "1MiB"}
		}
		args := append(flags, writeProblem(t, settings))
		if result := solve(t, args...); result.Stats.Phases[s.phase].Messages > 0 {
			return args, result
		}
	}
	t.Fatalf("no problem had the phase %s", s.phase)
	return nil, agentd.Result{}
}

func (r *trial) killWorker() {
	r.behind(r.held).Signal(syscall.SIGKILL)
	r.held.cut()
	r.trap.release()
}

// freezeWorker thaws the worker just as the next attempt begins, so that its old messages meet the new agents.
func (r *trial) freezeWorker() {
	frozen := r.behind(r.held)
	frozen.Signal(syscall.SIGSTOP)
	if r.sliced { // its leases end at about the same time
		other := r.workers[(slices.Index(r.workers, frozen)+1)%len(r.workers)]
		harness.Eventually(r, "the frozen worker was lost", func() bool { return other.Metrics(r)["cecdpop_workers"] == 2 })
		frozen.Signal(syscall.SIGCONT)
		r.trap.release()
	} else {
		second := r.arm(`cecdpop\.ready\.\S+\.2 `, 2)
		second.await(r)
		frozen.Signal(syscall.SIGCONT)
		r.trap.release()
		second.release()
	}
	harness.Eventually(r, "the thawed worker dropped its old attempt and saw the others", func() bool {
		metrics := frozen.Metrics(r)
		return metrics["cecdpop_runs_active"] == 0 && metrics["cecdpop_workers"] == 3
	})
}

func (r *trial) drainWorker() {
	drained := r.behind(r.held)
	drained.Signal(syscall.SIGTERM)
	r.trap.release()
	requireOutput(r, drained.Wait(), 0, "draining")
}

func (r *trial) restartServer() {
	server := r.servers[0]
	server.Signal([]syscall.Signal{syscall.SIGKILL, syscall.SIGTERM}[r.random.IntN(2)])
	server.Wait()
	r.trap.release()
	server.start(r)
	address := server.address
	for _, p := range r.proxies {
		p.target.Store(&address)
	}
}

func (r *trial) loseNode() {
	lost := r.servers[r.random.IntN(len(r.servers))]
	lost.Signal(syscall.SIGKILL)
	lost.Wait()
	r.trap.release()
}

func (r *trial) killSubmitter() {
	r.submitter.Signal(syscall.SIGKILL)
	r.submitter.Wait()
	r.submitter = nil
	r.trap.release()
}

func (r *trial) cutConnections() {
	for _, p := range r.proxies {
		if p == r.held || r.random.IntN(2) == 0 {
			p.cut()
		}
	}
	r.trap.release()
	harness.Eventually(r, "a chunk was sent again", func() bool { return r.sum(r, "cecdpop_resends_total") > 0 })
}
