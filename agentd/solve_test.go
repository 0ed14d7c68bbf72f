package agentd_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop"
)

// completeGraph prices every pair of variables at random. Two variables share each agent.
func completeGraph(t *testing.T, variables, size int) *dcop.Problem {
	problem, random := &dcop.Problem{Objective: dcop.Maximize}, rand.New(rand.NewPCG(5, 6))
	for b := range variables {
		problem.AddVariable(fmt.Sprint("x.", b), dcop.Range(1, size))
		problem.Variables[b].Agent = fmt.Sprint("agent ", b/2)
		for a := range b {
			if err := problem.AddConstraint("price", []int{a, b}, func([]dcop.Value) float64 { return float64(random.IntN(100)) }); err != nil {
				t.Fatal(err)
			}
		}
	}
	return problem
}

func TestSolveCarriesLargeTablesOverNATSForEveryAlgorithm(t *testing.T) {
	problem := completeGraph(t, 8, 7) // the largest table is more than one NATS payload
	var first *agentd.Result
	for _, algorithm := range agentd.Algorithms() {
		result, err := agentd.Solve(t.Context(), problem, agentd.Options{Algorithm: algorithm, Trace: true})
		if err != nil {
			t.Fatal(err)
		}
		if first == nil {
			first = result
		}
		if cost, err := problem.Evaluate(result.Assignment); err != nil || result.Status != agentd.Optimal || cost != *first.Cost {
			t.Errorf("%s: %s at %s (%v), and auto at %s", algorithm, result.Status, cost, err, first.Cost)
		}
		planned, err := agentd.Plan(t.Context(), problem, agentd.Options{Algorithm: algorithm})
		if err != nil {
			t.Fatal(err)
		}
		for i, node := range result.Trace.Nodes {
			if plan := planned.Nodes[i]; plan.Parent != node.Parent || plan.Cells != node.Cells {
				t.Errorf("%s: planned %+v, but ran %+v", algorithm, plan, node)
			}
		}
		if stats := result.Stats; stats.Agents != 4 || stats.Messages == 0 || stats.Phases["util"].Bytes == 0 {
			t.Errorf("%s: stats %+v", algorithm, stats)
		}
	}
}

func TestAStoppedRunKeepsItsBestAssignmentAndBound(t *testing.T) {
	problem := completeGraph(t, 40, 6)
	ctx, stop := context.WithCancelCause(t.Context())
	defer stop(nil)
	result, err := agentd.Solve(ctx, problem, agentd.Options{Progress: func(p agentd.Progress) {
		if p.Cost != nil {
			stop(errors.New("good enough"))
		}
	}})
	if err != nil || result.Status != agentd.Feasible || result.Reason != "good enough" {
		t.Fatalf("got %+v, %v", result, err)
	}
	if cost, err := problem.Evaluate(result.Assignment); err != nil || cost != *result.Cost || result.Bound.Compare(cost) <= 0 {
		t.Errorf("the assignment is worth %s (%v); the result says %s with the bound %s", cost, err, result.Cost, result.Bound)
	}
}

func TestARunStoppedAtOnceIsUnknown(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	stop()
	result, err := agentd.Solve(ctx, completeGraph(t, 3, 2), agentd.Options{})
	if err != nil || result.Status != agentd.Unknown || result.Reason == "" || result.Assignment != nil {
		t.Errorf("got %+v, %v", result, err)
	}
}

func TestProblemsWithNothingToDecide(t *testing.T) {
	problem := &dcop.Problem{Objective: dcop.Minimize, Variables: []dcop.Variable{{Name: "sun", Domain: dcop.Range(0, 9), External: true, Reading: 4}}}
	if err := problem.AddConstraint("glare", []int{0}, func(v []dcop.Value) float64 { return v[0].Float() / 8 }); err != nil {
		t.Fatal(err)
	}
	result, err := agentd.Solve(t.Context(), problem, agentd.Options{})
	if err != nil || result.Status != agentd.Optimal || result.Cost.String() != "0.5" || !maps.Equal(result.Assignment, dcop.Assignment{}) {
		t.Errorf("got %+v, %v", result, err)
	}
}

func TestSolveRefusesWrongOptions(t *testing.T) {
	for word, options := range map[string]agentd.Options{"adopt": {Algorithm: "adopt"}, "x.9": {Root: "x.9"}, "negative": {MaxMemory: -1}} {
		if _, err := agentd.Solve(t.Context(), completeGraph(t, 2, 2), options); err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("%+v: got %v", options, err)
		}
	}
}
