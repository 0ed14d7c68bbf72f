package blackbox

import (
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/internal/checkout"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

func TestTimeoutStopsARun(t *testing.T) {
	path := hopeless(t)
	result := solve(t, path, "--timeout", "0.5")
	mustContain(t, result.Reason, "the time limit of 500ms passed")
	if result.Cause != "" {
		t.Errorf("the cause is %q", result.Cause)
	}
	if result.Cost != nil {
		checkPrice(t, path, result)
	}
}

func TestTimeoutCoversReading(t *testing.T) {
	command := harness.Command(t, "solve", "-", "--json", "--timeout", "50ms")
	if _, err := command.StdinPipe(); err != nil { // it stays open and silent
		t.Fatal(err)
	}
	result := decode(t, harness.Start(t, command)())
	if result.Status != agentd.Unknown {
		t.Error(result.Status)
	}
	mustContain(t, result.Reason, "time limit", "being read")
}

// solveWithin fails if the peak memory passes a budget of 64 MiB by more than 100 MiB.
func solveWithin(t *testing.T, args ...string) *agentd.Result {
	t.Helper()
	command := harness.Command(t, append([]string{"solve", "--json", "--max-memory", "64MiB"}, args...)...)
	result := decode(t, harness.Start(t, command)())
	if peak, known := checkout.PeakMemory(command.ProcessState); known && peak > (64+100)<<20 {
		t.Errorf("%v: the peak was %d MiB", args, peak>>20)
	}
	return result
}

func TestTheNamedAlgorithmsStopAtTheMemoryLimit(t *testing.T) {
	path := hopeless(t)
	for _, algorithm := range agentd.Algorithms()[1:] {
		result := solveWithin(t, path, "--algo", string(algorithm))
		if result.Status != agentd.Unknown || result.Cause != agentd.OutOfMemory {
			t.Errorf("%s: %s, with the cause %q", algorithm, result.Status, result.Cause)
		}
		mustContain(t, result.Reason, "memory", "; raise --max-memory, or use --algo auto")
	}
}

func TestTheDefaultTurnsALackOfMemoryIntoSearch(t *testing.T) {
	path := generate(t, "random --variables 15 --hard 0")
	result := solveWithin(t, path)
	if result.Status != agentd.Optimal || result.Stats.SearchRows == 0 {
		t.Fatalf("%s after %d rows of search: %s", result.Status, result.Stats.SearchRows, result.Reason)
	}
	checkPrice(t, path, result)
}
