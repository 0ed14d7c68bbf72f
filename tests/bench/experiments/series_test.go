package main

import (
	"strings"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop"
)

// timedPoint has a solved run for each time, and a stopped one for each zero.
func timedPoint(algorithm agentd.Algorithm, x float64, times ...float64) point {
	p := point{setting: setting{experiments[0], true, x}, algorithm: algorithm}
	for _, seconds := range times {
		run := &agentd.Result{Status: agentd.Optimal, Seconds: seconds, Cost: new(dcop.Whole(7))}
		if seconds == 0 {
			run = &agentd.Result{Status: agentd.Unknown}
		}
		p.runs = append(p.runs, run)
	}
	return p
}

func TestStoppedRunsCountAsSlowest(t *testing.T) {
	if got := timedPoint(agentd.CeC, 5, 3, 0, 1, 0, 2).medianCell(seconds); got != "3" {
		t.Errorf("the median is %q", got)
	}
	if got := timedPoint(agentd.CeC, 5, 1, 0).medianCell(seconds); got != "" {
		t.Errorf("a lost point has the median %q", got)
	}
}

func TestReductionsCompareTheSameInstances(t *testing.T) {
	points := []point{
		timedPoint(agentd.CeC, 5, 3, 3), timedPoint(agentd.CeC, 10, 1, 1, 9), timedPoint(agentd.CeC, 15, 1, 1, 1),
		timedPoint(agentd.DPOP, 5, 1, 3), timedPoint(agentd.DPOP, 10, 4, 4, 0), timedPoint(agentd.DPOP, 15, 100, 0, 0),
	}
	if got := reductions(points, experiments[0], true, agentd.DPOP, seconds); got != "-50 to 75% (2 points)" {
		t.Error(got)
	}
	if err := checkAgreement(points); err != nil {
		t.Error(err)
	}
	points[4].runs[1].Cost = new(dcop.Whole(8))
	if err := checkAgreement(points); err == nil || !strings.Contains(err.Error(), "variables 10, planted, seed 2") {
		t.Errorf("a disagreement gave %v", err)
	}
}

func TestASeriesEndsAtItsFirstLostPoint(t *testing.T) {
	e := *experiments[0]
	e.values = []float64{3, 60, 3} // at 60 variables dpop's tables cannot fit
	series, err := e.run(true, []agentd.Algorithm{agentd.DPOP}, limits{instances: 12, time: time.Minute})
	if err != nil || len(series) != 2 || len(series[0].solved()) != 12 || len(series[1].runs) != lostLead {
		t.Errorf("%+v, %v", series, err)
	}
}
