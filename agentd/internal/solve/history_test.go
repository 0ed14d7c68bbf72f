package solve

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/dcop"
)

// verdict number n has the bound n and, from the third on, the cost 100,000 - n.
func verdict(n int) host.Outcome {
	outcome := host.Outcome{Verdict: node.Verdict{Sequence: n, Bound: new(dcop.Whole(int64(n)))}}
	if n >= 3 {
		outcome.Cost = new(dcop.Whole(int64(100_000 - n)))
	}
	return outcome
}

// historyOf has a verdict each second.
func historyOf(verdicts int) (h History) {
	for n := 1; n <= verdicts; n++ {
		h.Add(verdict(n), h.began.Add(time.Duration(n)*time.Second))
	}
	return h
}

func TestALongHistoryKeepsItsShape(t *testing.T) {
	points := historyOf(10_000).endingAt(verdict(10_000), 20_000*time.Second)
	if len(points) != MaxHistory || points[0].Seconds != 1 || points[2].Cost.String() != "99997" || points[len(points)-2].Seconds != 10_000 {
		t.Fatalf("%d points: %v", len(points), points)
	}
	for i := 1; i < len(points)-1; i++ {
		if step := points[i].Seconds - points[i-1].Seconds; step <= 0 || step > 1+points[i].Seconds/5 || points[i].Bound.Float() != points[i].Seconds {
			t.Errorf("%v follows %v", points[i], points[i-1])
		}
	}
}

func TestAHistoryEndsAtTheResultsOwnFigures(t *testing.T) {
	infeasible := host.Outcome{Verdict: node.Verdict{Sequence: 1, Final: true, Status: node.Infeasible}}
	for want, points := range map[string][]Point{
		`[{"seconds":1,"bound":1},{"seconds":2,"bound":2},{"seconds":9,"bound":2}]`: historyOf(4).endingAt(verdict(2), 9*time.Second),
		`[{"seconds":9,"cost":99997,"bound":3}]`:                                    historyOf(0).endingAt(verdict(3), 9*time.Second),
		`[{"seconds":1,"bound":1},{"seconds":9}]`:                                   historyOf(1).endingAt(infeasible, 9*time.Second),
		`null`: historyOf(0).endingAt(infeasible, 9*time.Second),
	} {
		if got, err := json.Marshal(points); err != nil || string(got) != want {
			t.Errorf("got %s, want %s (%v)", got, want, err)
		}
	}
}
