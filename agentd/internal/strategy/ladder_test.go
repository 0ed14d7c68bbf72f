package strategy

import (
	"testing"

	"github.com/cecdpop/cecdpop/codec"
)

func tree(largest, work int64) codec.Overview {
	return codec.Overview{Census: codec.Echo{Nodes: 100, Memory: 1 << 30}, Largest: largest, Work: work, Width: 10, Height: 20}
}

func TestCheapTablesAreBuiltWholeAtOnce(t *testing.T) {
	if _, step := NewLadder(tree(1<<20, 1<<28)); step != (Step{Action: Eliminate, IBound: 1 << 20}) {
		t.Errorf("got %+v", step)
	}
}

func TestAWideTreeIsBoundedSearchedAndImprovedBeforeTheNextIBound(t *testing.T) {
	ladder, step := NewLadder(tree(1<<50, 1<<55))
	if step != (Step{Action: Eliminate, IBound: firstIBound}) {
		t.Fatalf("got %+v", step)
	}
	for _, turn := range []struct {
		outcome Outcome
		want    Step
	}{
		{Outcome{Tables: &Tables{Estimate: 50, Inexact: 9}, Best: 999, Bound: 50}, Step{Action: Search, Target: 999, Batch: 64, Beam: true}},
		{Outcome{Best: 100, Bound: 52, Solved: true, Improved: true}, Step{Action: Eliminate, IBound: 1024, Seed: 1}},
		{Outcome{Tables: &Tables{Estimate: 100}, Best: 100, Bound: 52, Solved: true}, Step{Action: Eliminate, IBound: 16 * firstIBound}},
		{Outcome{Overflow: true, Best: 100, Bound: 52, Solved: true}, Step{Action: Eliminate, IBound: 4 * firstIBound}},
	} {
		_, again := ladder.Next(turn.outcome)
		ladder, step = ladder.Next(turn.outcome)
		if step != turn.want || again != step {
			t.Fatalf("after %+v: got %+v and %+v, want %+v", turn.outcome, again, step, turn.want)
		}
	}
}

func TestTheLadderGivesUpOnlyWhenNoTableFits(t *testing.T) {
	ladder, step := NewLadder(tree(1<<50, 1<<55))
	for step.IBound > 1 {
		before := step.IBound
		ladder, step = ladder.Next(Outcome{Overflow: true})
		if step.Action != Eliminate || step.IBound >= before {
			t.Fatalf("after an overflow at %d: got %+v", before, step)
		}
	}
	if _, step = ladder.Next(Outcome{Overflow: true}); step.Action != GiveUp {
		t.Errorf("got %+v", step)
	}
}
