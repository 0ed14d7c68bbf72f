//go:build unix

package blackbox

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/codec"
)

func (r *listeningRun) signal(signal os.Signal) {
	r.t.Helper()
	if err := r.command.Process.Signal(signal); err != nil {
		r.t.Fatal(err)
	}
}

// awaitPhases reads until it has seen these phases in this order.
func (o observer) awaitPhases(phases ...string) {
	o.t.Helper()
	for len(phases) > 0 {
		if o.nextPhase() == phases[0] {
			phases = phases[1:]
		}
	}
}

func TestCtrlCGivesTheBestSoFar(t *testing.T) {
	path := hopeless(t)
	run := startListening(t, "--max-memory", "64MiB")
	run.feed(path)
	// Once the next sweep is over, every agent has heard of the first assignment.
	run.awaitPhases(codec.PhaseResult, codec.PhaseShift, codec.PhaseImprove)
	run.signal(os.Interrupt)
	result := decode(t, run.wait())
	if result.Status != agentd.Feasible || result.Bound.Compare(*result.Cost) >= 0 {
		t.Fatalf("%s with cost %v and bound %v", result.Status, result.Cost, result.Bound)
	}
	mustContain(t, result.Reason, "interrupted")
	checkPrice(t, path, result)
}

func TestASignalCoversReading(t *testing.T) {
	for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		run := startListening(t)
		run.signal(signal)
		mustContain(t, decode(t, run.wait()).Reason, "interrupted", "being read")
	}
}

func TestASecondCtrlCExitsAtOnce(t *testing.T) {
	// Nobody reads this pipe, so the clean stop hangs on writing the report.
	pipe := filepath.Join(t.TempDir(), "report.html")
	if err := syscall.Mkfifo(pipe, 0o600); err != nil {
		t.Skip(err)
	}
	run := startListening(t, "--report", pipe)
	go func() {
		for range time.Tick(20 * time.Millisecond) {
			if run.command.Process.Signal(os.Interrupt) != nil {
				return
			}
		}
	}()
	if output := run.wait(); output.Code != 130 {
		t.Error(output)
	}
}
