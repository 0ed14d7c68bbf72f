package node

import (
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

func splitByAgent(problem *dcop.Problem) map[string]*dcop.Part {
	return problem.Split(func(agent string) string { return agent })
}

func TestPartsThatDisagreeFailEverywhere(t *testing.T) {
	other := newSketch(t, 5, "x5", "x6")
	other.price("x5", "x6", func(a, b int64) float64 { return float64(a + b) })
	for word, edit := range map[string]func(*dcop.Problem, *setup){
		"objective": func(p *dcop.Problem, _ *setup) { p.Objective = dcop.Maximize },
		"algorithm": func(_ *dcop.Problem, s *setup) { s.algorithm = "cec" },
		"root":      func(_ *dcop.Problem, s *setup) { s.root = "x6" },
		"cutoff":    func(p *dcop.Problem, _ *setup) { p.Cutoff = new(dcop.Whole(3)) },
		"domain":    func(p *dcop.Problem, _ *setup) { p.Variables[0].Domain = dcop.Range(1, 5) },
		"constraints": func(p *dcop.Problem, _ *setup) {
			p.Constraints[len(p.Constraints)-1].Table = other.Constraints[0].Table
		},
		"does not":    func(p *dcop.Problem, _ *setup) { p.Constraints = p.Constraints[:1] },
		"no variable": func(p *dcop.Problem, _ *setup) { p.Variables[1].Agent = "x1" },
	} {
		w, parts := emptyNetwork(t, 1), splitByAgent(papersExample(t))
		for _, agent := range slices.Sorted(maps.Keys(parts)) {
			s := setup{algorithm: "auto"}
			if agent == "x6" {
				edit(parts[agent].Problem, &s)
			}
			w.add(parts[agent], s)
		}
		w.lenient = true
		w.run()
		for _, g := range w.groups {
			if got := g.Latest(); got.Status != Failed || !strings.Contains(got.Reason, word) && !strings.Contains(got.Reason, "does not") {
				t.Errorf("%s: got %+v", word, got.Verdict)
			}
		}
	}
}

func TestComponentsWithNoTieFail(t *testing.T) {
	part := newSketch(t, 2, "a", "b").Whole()
	part.Ties = nil
	w := emptyNetwork(t, 1)
	w.add(part, setup{algorithm: "auto"})
	if got := w.run(); got.Status != Failed || !strings.Contains(got.Reason, "tie") {
		t.Errorf("got %+v", got.Verdict)
	}
}

func TestInfeasibilityNamesWhereItShowed(t *testing.T) {
	s := newSketch(t, 2, "x", "y", "z")
	s.require("x", "y", differ)
	s.require("y", "z", differ)
	s.require("x", "z", differ)
	for _, algorithm := range algorithmNames {
		got := newNetwork(t, &s.Problem, setup{algorithm: algorithm, root: "x"}).run()
		names := func(text string) bool { return strings.Contains(got.Reason, text) }
		if got.Status != Infeasible || !slices.ContainsFunc([]string{"x_y", "y_z", "x_z", "below x"}, names) {
			t.Errorf("%s: got %+v", algorithm, got.Verdict)
		}
	}
}

func TestNamedAlgorithmsStopAtTheBudget(t *testing.T) {
	for _, algorithm := range []string{"dpop", "bfs", "brc", "cec"} {
		got := newNetwork(t, denseProblem(t, 1), setup{algorithm: algorithm, budget: 100, processes: 2}).run()
		if !got.Final || got.Status != Unknown || !strings.Contains(got.Reason, "memory budget of 100 B") {
			t.Errorf("%s: got %+v", algorithm, got.Verdict)
		}
	}
}

func TestNoMessageOutgrowsTheSmallestBudget(t *testing.T) {
	const smallest = 60
	for _, algorithm := range algorithmNames {
		w, problem := emptyNetwork(t, 1), denseProblem(t, 1)
		problem.AddVariable("small", dcop.Range(0, 1))
		parts := problem.Split(func(agent string) string { return strings.TrimRight(agent, "0123456789") })
		w.add(parts["v"], setup{algorithm: algorithm})
		w.add(parts["small"], setup{algorithm: algorithm, budget: smallest})
		w.tap = func(e Envelope) {
			if util, ok := e.Message.(*codec.Util); ok && slices.ContainsFunc(util.Tables, func(t codec.Table) bool { return len(t.Cells.Bytes) > smallest }) {
				t.Errorf("%s: a table passes the smallest budget", algorithm)
			}
		}
		if got := w.run(); !got.Final {
			t.Errorf("%s: the run did not end", algorithm)
		}
	}
}

func TestCostsPastNineDecimalsAreRoundedAndSaidSo(t *testing.T) {
	s := newSketch(t, 2, "a", "b")
	s.price("a", "b", func(a, b int64) float64 { return 0.123456789012 + float64(a+b) })
	got := newNetwork(t, &s.Problem, setup{algorithm: "auto"}).run()
	if got.Cost.String() != "0.123456789012" || got.RoundedTo == nil || *got.RoundedTo != 9 {
		t.Errorf("got %+v", got.Verdict)
	}
	s.price("b", "a", func(a, _ int64) float64 { return 1e15 * float64(a) })
	if got = newNetwork(t, &s.Problem, setup{algorithm: "auto"}).run(); got.Cost.String() != "0.123456789012" || *got.RoundedTo != 3 {
		t.Errorf("with a large cost: got %+v", got.Verdict)
	}
}

func TestMessagesFromStrangersChangeNothing(t *testing.T) {
	for seed := range uint64(40) {
		problem := denseProblem(t, seed)
		s := setup{algorithm: algorithmNames[seed%5], seed: seed}
		if seed%2 == 0 {
			s.algorithm, s.policy = "auto", forced(seed, 8)
		}
		w := newNetwork(t, problem, s)
		w.tap = func(e Envelope) {
			e.From.Agent = "impostor"
			if _, greets := e.Message.(*codec.Hello); !greets {
				_ = w.groupOf[e.To.Agent].Deliver(e) // refused now, or when its stage comes
			}
		}
		w.lenient = true
		expectOptimum(t, algorithmNames[seed%5], problem, w.run(), bruteForce(problem).optimum)
	}
}

// damage changes the nth number or list that it meets in a message.
func damage(value reflect.Value, nth *int, number int64) {
	switch value.Kind() {
	case reflect.Pointer:
		if !value.IsNil() {
			damage(value.Elem(), nth, number)
		}
	case reflect.Struct:
		for i := range value.NumField() {
			damage(value.Field(i), nth, number)
		}
	case reflect.Slice:
		if *nth--; *nth == 0 && value.Len() > 0 {
			value.SetLen(value.Len() - 1)
		}
		for i := range min(value.Len(), 3) {
			damage(value.Index(i), nth, number)
		}
	case reflect.Int64:
		if *nth--; *nth == 0 {
			value.SetInt(number)
		}
	case reflect.Uint8:
		if *nth--; *nth == 0 {
			value.SetUint(uint64(uint8(number)))
		}
	default:
	}
}

// FuzzDamagedMessage changes one field of one message of a run. The run may then stall or fail, but no node may crash.
func FuzzDamagedMessage(f *testing.F) {
	for seed := range uint16(defaultProblems() / 5) {
		f.Add(uint8(seed), seed*37, uint8(seed/3), []int64{-1, 0, 1, 3, 255, 1 << 40, 1<<63 - 1, -1 << 63}[seed%8])
	}
	f.Fuzz(func(t *testing.T, seed uint8, message uint16, field uint8, number int64) {
		problem, s := denseProblem(t, uint64(seed)), setup{algorithm: "auto", budget: 1500, processes: 2}
		switch seed % 8 {
		case 0, 2, 4:
			s = setup{algorithm: algorithmNames[seed%5]}
		case 3:
			s.version = 1
		case 6:
			problem, _ = sumProblem(t, uint64(seed))
			s.sums, s.policy = new(dcop.SumsPriced), curtailed(2)
		case 7:
			s.policy = forced(uint64(seed), 8)
		}
		total, seen := 0, 0
		count := newNetwork(t, problem, s)
		count.tap = func(Envelope) { total++ }
		count.run()
		w := newNetwork(t, problem, s)
		w.tap = func(e Envelope) {
			if seen++; seen == total-int(message)%total {
				damage(reflect.ValueOf(e.Message), new(1+int(field)%12), number)
			}
			if seen > 10*total {
				w.busy = nil
			}
		}
		w.lenient = true
		w.deliverAll()
	})
}
