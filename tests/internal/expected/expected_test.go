package expected

import (
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop"
)

func TestCheckAcceptsOnlyTrueClaims(t *testing.T) {
	for _, c := range []struct {
		status      agentd.Status
		objective   dcop.Objective
		cost, bound int64
		isTrue      bool
	}{
		{agentd.Optimal, dcop.Minimize, 10, 10, true},
		{agentd.Optimal, dcop.Minimize, 11, 10, false},
		{agentd.Optimal, dcop.Minimize, 9, 9, false},
		{agentd.Feasible, dcop.Minimize, 12, 8, true},
		{agentd.Feasible, dcop.Minimize, 12, 11, false},
		{agentd.Feasible, dcop.Maximize, 8, 12, true},
		{agentd.Feasible, dcop.Maximize, 12, 8, false},
		{agentd.Infeasible, dcop.Minimize, 10, 10, false},
	} {
		result := &agentd.Result{Status: c.status, Objective: c.objective, Cost: new(dcop.Whole(c.cost)), Bound: new(dcop.Whole(c.bound))}
		if err := (File{Optimum: 10}).Check(result); (err == nil) != c.isTrue {
			t.Errorf("%+v: %v", c, err)
		}
	}
}
