package blackbox

import (
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

func TestGeneratedProblemsAreSolvedInEveryFormat(t *testing.T) {
	for _, kind := range []string{"random", "rlfa", "meetings", "coloring", "sensors", "scalefree", "grid", "ising", "weighted-coloring"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			text := succeed(t, "gen", kind)
			if text != succeed(t, "gen", kind, "--seed", "1") || text == succeed(t, "gen", kind, "--seed", "2") {
				t.Error("the seed does not decide the problem")
			}
			first := decode(t, harness.Pipe(t, text, "solve", "-", "--json"))
			for _, format := range []string{"xcsp", "wcsp"} {
				result := solve(t, generate(t, kind+" --format "+format))
				if kind == "ising" && format == "wcsp" { // whose costs are rescaled
					first.Objective = ""
				}
				if first.Status != agentd.Optimal || result.Status != agentd.Optimal || result.Objective == first.Objective && *result.Cost != *first.Cost {
					t.Errorf("%s: %s at %v, but yaml: %s at %v", format, result.Status, result.Cost, first.Status, first.Cost)
				}
			}
		})
	}
}

// In the other formats, its sums would be tables of millions of cells.
func TestGeneratedChargersHaveASchedule(t *testing.T) {
	if result := solve(t, generate(t, "chargers")); result.Status != agentd.Optimal || len(result.Assignment) != 8 {
		t.Errorf("got %+v", result)
	}
}

func TestThePapersUnplantedSettingHasNoSolution(t *testing.T) {
	if result := solve(t, generate(t, "random --variables 20 --unplanted")); result.Status != agentd.Infeasible {
		t.Error(result.Status)
	}
}

func TestPeopleOwnTheirMeetings(t *testing.T) {
	result := solve(t, generate(t, "meetings --people 3 --attendees 3 --meetings 2"))
	if result.Stats.Agents != 3 || len(result.Assignment) != 6 {
		t.Errorf("%d agents decided %v", result.Stats.Agents, result.Assignment)
	}
}
