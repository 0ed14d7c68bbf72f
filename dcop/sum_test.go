package dcop

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func switches(count int) (p *Problem, scope []int) {
	p = &Problem{Objective: Minimize}
	for i := range count {
		scope = append(scope, p.AddVariable(fmt.Sprint("x", i), Range(0, 1)))
	}
	return p, scope
}

func TestALimitCountsInExactDecimals(t *testing.T) {
	for limits, want := range map[[2]float64][]bool{
		{math.Inf(-1), 0.3}:  {true, true, true, true},
		{math.Inf(-1), 0.29}: {true, true, true, false},
		{0.11, math.Inf(1)}:  {false, true, false, true},
		{0.1, 0.1}:           {false, false, true, false},
		{0.12, 0.18}:         {false, false, false, false},
	} {
		p, scope := switches(2)
		if err := p.AddLimit("fuse", scope, func(term int, v Value) float64 { return []float64{0.1, 0.2}[term] * v.Float() }, limits[0], limits[1]); err != nil {
			t.Fatal(err)
		}
		plain, _ := p.Constraints[0].Table.Tabulated()
		for cell, allowed := range want {
			if p.Constraints[0].Table.At(cell/2, cell%2).IsForbidden() == allowed || plain.At(cell/2, cell%2).IsForbidden() == allowed {
				t.Errorf("from %v to %v: cell %d is not %v", limits[0], limits[1], cell, allowed)
			}
		}
	}
}

func TestSumsThatCannotBeHeldAreRefused(t *testing.T) {
	p, scope := switches(3)
	times := func(factors ...float64) Amount {
		return func(term int, v Value) float64 { return factors[term] * v.Float() }
	}
	for name, test := range map[string]struct{ err, kind error }{
		"no number":   {p.AddLimit("c", scope, times(1, math.NaN(), 1), 0, 1), ErrInvalidProblem},
		"no range":    {p.AddLimit("c", scope, times(1, 1, 1), 2, 1), ErrInvalidProblem},
		"twice":       {p.AddLimit("c", []int{0, 0}, times(1, 1), 0, 1), ErrInvalidProblem},
		"many digits": {p.AddLimit("c", scope, times(1e9, 1.0/3, 1), 0, 1), ErrLimit},
		"many totals": {p.AddSum("c", scope, times(1e9, 1, 1), math.Abs), ErrLimit},
	} {
		if !errors.Is(test.err, test.kind) {
			t.Errorf("%s: got %v", name, test.err)
		}
	}
	if len(p.Constraints) > 0 {
		t.Error("a refused sum was added")
	}
}

// rooms returns overlapping sums along a corridor, with the variables numbered and listed in no useful order.
func rooms(t *testing.T, count, lamps, stride int) *Problem {
	random := rand.New(rand.NewPCG(1, 1))
	p, _ := switches((count-1)*stride + lamps)
	along := random.Perm(len(p.Variables))
	for _, room := range random.Perm(count) {
		scope := slices.Clone(along[room*stride:][:lamps])
		random.Shuffle(lamps, func(i, j int) { scope[i], scope[j] = scope[j], scope[i] })
		amount := func(term int, v Value) float64 { return float64(1+scope[term]%9) * v.Float() }
		if err := p.AddSum(fmt.Sprint("room", room), scope, amount, func(total float64) float64 { return math.Abs(total - 60) }); err != nil {
			t.Fatal(err)
		}
	}
	return p
}

func TestTheMethodFollowsTheShapeOfTheGraph(t *testing.T) {
	for want, p := range map[SumMethod]*Problem{SumsAsTotals: rooms(t, 20, 60, 40), SumsAsTables: rooms(t, 12, 14, 0), SumsPriced: rooms(t, 20, 100, 0)} {
		whole := p.Whole()
		if whole.Sums != want {
			t.Errorf("got %q, want %q", whole.Sums, want)
		}
		again := whole.Problem.Split(func(string) string { return "all" })["all"]
		sameOrder := func(a, b Constraint) bool { return slices.Equal(a.Scope, b.Scope) }
		if again.Sums != want || !slices.EqualFunc(again.Problem.Constraints, whole.Problem.Constraints, sameOrder) {
			t.Errorf("%q: arranging it again has changed it", want)
		}
		assignment := Assignment{}
		for i, v := range p.Variables {
			assignment[v.Name] = v.Domain[i%3%2]
		}
		before, _ := p.Evaluate(assignment)
		if after, _ := whole.Problem.Evaluate(assignment); after != before {
			t.Errorf("%q: the cost was %s and is %s", want, before, after)
		}
	}
}

func TestALowLimitKeepsALongSumNarrowAlsoIfItIsExternal(t *testing.T) {
	p, scope := switches(3000)
	limit := p.AddVariable("limit", Range(5, 12))
	p.Variables[limit].External = true
	amount := func(term int, v Value) float64 {
		if term == limit {
			return -v.Float()
		}
		return float64(1+term%90) * v.Float()
	}
	if err := p.AddLimit("fuse", append(scope, limit), amount, math.Inf(-1), 0); err != nil {
		t.Fatal(err)
	}
	if got := p.Whole().Sums; got != SumsAsTotals {
		t.Errorf("got %q", got)
	}
}
