package strategy

import (
	"testing"

	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

var (
	softCensus = codec.Echo{Nodes: 100, Constraints: 300, Memory: 1 << 30}
	profile    = &codec.Profile{Links: 600, Vectors: 600, Cells: 6000}
)

// stuck is what a step gives on a problem where nothing helps, and no tree fits.
func stuck(step Step, solved bool) Outcome {
	o := Outcome{Best: 1000, Bound: 100, Solved: solved, Profile: profile}
	if !solved {
		o.Best, o.Broken = table.Infinite, true
	}
	if step.Action == Shift {
		o.Shifted = &Shifted{Bound: 100, Reach: 10}
	}
	return o
}

func TestAnAnswerComesFirstThenABoundAndOnlyThenATree(t *testing.T) {
	s, step := NewPortfolio(softCensus)
	for _, want := range []Action{Repair, Shift, MaxSum, Pieces, Replan} {
		if step.Action != want {
			t.Fatalf("got %+v, want action %d", step, want)
		}
		_, again := s.Next(stuck(step, true))
		s, step = s.Next(stuck(step, true))
		if again != step {
			t.Fatalf("the same outcome gave %+v and %+v", again, step)
		}
	}
}

func TestRepairGoesOnWhileThereIsNoAssignment(t *testing.T) {
	census := softCensus
	census.Hard = true
	s, step := NewPortfolio(census)
	for range firstRepairs {
		before := step
		s, step = s.Next(stuck(step, false))
		if step.Action != Repair || step.Passes <= before.Passes {
			t.Fatalf("after %+v: got %+v", before, step)
		}
	}
}

func TestEveryStrategyEndsWhenNothingHelps(t *testing.T) {
	for _, census := range []codec.Echo{softCensus, {Nodes: 5000, Hard: true, Memory: 1 << 30}, {Nodes: 100, Priced: true, Memory: 1 << 30}} {
		for _, solved := range []bool{true, false} {
			s, step := Auto.Begin(census)
			for count := 0; step.Action != GiveUp; count++ {
				if count == 10_000 || step.Action == Pieces && !solved {
					t.Fatalf("%+v: step %d is %+v", census, count, step)
				}
				s, step = s.Next(stuck(step, solved))
			}
		}
	}
}

func TestTheProverSearchesOnlyWhereThatIsCheaper(t *testing.T) {
	for best, want := range map[int64]Action{1400: Search, 1_000_000: Eliminate} {
		prover, _ := NewProver(tree(1<<50, 1<<55))
		prover, step := prover.Next(Outcome{Best: best, Tables: &Tables{Estimate: 1000, Inexact: 50, Held: 1 << 20}})
		if !step.Beam {
			t.Fatalf("after the tables: got %+v", step)
		}
		prover, _ = prover.Next(Outcome{Best: best, Floor: 1150, Work: 3000})
		if _, step = prover.Next(Outcome{Best: best, Floor: 1300, Work: 12_000}); step.Action != want {
			t.Errorf("with the best at %d: got %+v", best, step)
		}
	}
}

func TestASliceWithARivalGoesForTheProofSooner(t *testing.T) {
	searches := func(m manner) (count int) {
		const best = 2000
		prover, _ := newProver(tree(1<<50, 1<<55), m)
		prover, step := prover.Next(Outcome{Best: best, Tables: &Tables{Estimate: 1000, Inexact: 50, Held: 1 << 29}})
		for floor := int64(1000); step.Action == Search && (step.Beam || step.Target < best); count++ {
			floor = max(floor+100, step.Target%best) // each 100 takes four times the work
			prover, step = prover.Next(Outcome{Best: best, Floor: floor, Work: 1000 << ((floor - 1000) / 50)})
		}
		if step.Action != Search {
			t.Fatalf("%+v ends in %+v", m, step)
		}
		return count
	}
	if few, many := searches(direct), searches(steady); few+3 > many {
		t.Errorf("%d searches go before the last, and %d with no rival", few, many)
	}
}

func TestLogOfGrowsByItsScaleWithEachDoubling(t *testing.T) {
	for _, number := range []int64{16, 100, 12345, 1 << 60} {
		if logOf(2*number)-logOf(number) != logScale || logOf(number*3/2) <= logOf(number) {
			t.Errorf("%d: got %d, %d and %d", number, logOf(number), logOf(number*3/2), logOf(2*number))
		}
	}
}
