package slicing

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/dcop"
)

func cutsetOf(sizes ...int) (c Cutset) {
	for i, size := range sizes {
		c.Variables = append(c.Variables, Variable{Name: fmt.Sprint("v", i), Values: size, Saving: 1})
	}
	return c
}

// combinations returns all values of a cutset's variables that a slice holds.
func combinations(c Cutset, s Slice) []string {
	all := []string{""}
	for i, variable := range c.Variables {
		span, longer := Span{Last: variable.Values - 1}, []string{}
		if i < len(s) {
			span = s[i]
		}
		for _, start := range all {
			for value := span.First; value <= span.Last; value++ {
				longer = append(longer, fmt.Sprint(start, value, " "))
			}
		}
		all = longer
	}
	return all
}

func TestCutsHoldEachCombinationOnceInAboutAsManyParts(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		c, whole := cutsetOf(2+random.IntN(12), 2+random.IntN(3), 2+random.IntN(6), 2), Slice{}
		for range 3 {
			want, asked := combinations(c, whole), 2+random.IntN(40)
			parts := c.Cut(whole, asked)
			if len(want) == 1 && parts == nil {
				break
			}
			var got []string
			for _, part := range parts {
				got = append(got, combinations(c, part)...)
				if parsed, err := c.Parse(part.String()); err != nil || !slices.Equal(parsed, part) {
					t.Fatalf("seed %d: %v is read as %v, %v", seed, part, parsed, err)
				}
			}
			if !slices.Equal(got, want) || len(parts) > 2*asked || 2*len(parts) < min(asked, len(want)) {
				t.Fatalf("seed %d: %v in %d gives %v", seed, whole, asked, parts)
			}
			whole = parts[random.IntN(len(parts))]
		}
	}
}

func TestOneUnusedValueStandsForAllThatAreInterchangeable(t *testing.T) {
	c := cutsetOf(4, 4, 4)
	c.Interchangeable = true
	if got := fmt.Sprint(c.Cut(nil, 100)); got != "[0_0_0 0_0_1 0_1_0 0_1_1 0_1_2]" {
		t.Errorf("got %s", got)
	}
}

func TestNamesOfNoSliceAreRefused(t *testing.T) {
	for _, name := range []string{"", "3", "0_0_0", "0-1_0", "1-0", "1-1", "01", "+1", "-1", "x", "0_", "0-1-2"} {
		if s, err := cutsetOf(3, 3).Parse(name); err == nil {
			t.Errorf("%q is read as %v", name, s)
		}
	}
}

func TestTheCutsetBeginsWithTheBusiestVariableOfTheLargestTables(t *testing.T) {
	problem := &dcop.Problem{Objective: dcop.Minimize}
	for _, name := range []string{"a", "b", "c", "hub", "fixed"} {
		problem.AddVariable(name, dcop.Range(1, map[bool]int{true: 1, false: 4}[name == "fixed"]))
	}
	for i, scope := range [][]int{{0, 1}, {1, 2}, {3, 4}, {3, 4}, {3, 4}} {
		if err := problem.AddConstraint(fmt.Sprint(i), scope, func(values []dcop.Value) float64 { return values[0].Float() }); err != nil {
			t.Fatal(err)
		}
	}
	got := Choose(problem, []Table{{Variables: []int{0, 1, 2}, Bits: 30}, {Variables: []int{3, 4}, Bits: 27}})
	if want := []Variable{{"b", 4, 0.889}, {"a", 4, 0.667}, {"hub", 4, 0.667}, {"c", 4, 0.667}}; !slices.Equal(got.Variables, want) || got.Interchangeable {
		t.Errorf("got %+v", got)
	}
}

// stored is a ledger of format 1, for the example atop the package.
var stored = []string{
	`{"format":1,"worker":"a","slice":"whole","bound":12,"parts":3,"began":"2026-01-01T00:00:00Z","seconds":2,"stats":{"Agents":2,"Phases":{"util":{"Messages":5}}}}`,
	`{"format":1,"worker":"a","cost":21,"solution":"work.solution.found-x"}`,
	`{"format":1,"worker":"a","slice":"0","bound":21,"seconds":1,"stats":{"Agents":2,"Phases":{"util":{"Messages":2}}}}`,
	`{"format":1,"worker":"b","slice":"1","empty":true}`,
	`{"format":1,"worker":"b","slice":"2","bound":17,"parts":2}`,
	`{"format":1,"worker":"b","slice":"2_0","bound":21}`,
	`{"format":1,"worker":"a","slice":"2_1-2","bound":21}`,
}

func ledgerOf(t *testing.T, goal Goal, lines ...string) *Ledger {
	goal.Objective = dcop.Minimize
	l := NewLedger(cutsetOf(3, 3), goal)
	for _, line := range lines {
		var entry Entry
		if err := json.Unmarshal([]byte(line), &entry); err != nil {
			t.Fatal(err)
		}
		if err := l.Add(entry); err != nil {
			t.Fatal(err)
		}
	}
	return l
}

func TestAStoredLedgerGivesEachStanding(t *testing.T) {
	for count, want := range []string{
		"unknown <nil> <nil> [whole]", "unknown <nil> 12 [0 1 2]", "feasible 21 12 [0 1 2]", "feasible 21 12 [1 2]", "feasible 21 12 [2]",
		"feasible 21 17 [2_0 2_1-2]", "feasible 21 17 [2_1-2]", "optimal 21 21 []",
	} {
		l := ledgerOf(t, Goal{}, stored[:count]...)
		v := l.Verdict()
		if got := fmt.Sprint(v.Status, " ", v.Cost, v.Bound, slices.Collect(l.Open())); got != want || v.Final != (count == len(stored)) {
			t.Errorf("after %d entries: got %s, want %s", count, got, want)
		}
	}
	l := ledgerOf(t, Goal{}, stored...)
	if stats, counts := l.Stats(), l.Counts(); stats.Agents != 2 || stats.Messages != 7 || counts.Done != 4 || counts.Cut != 2 || counts.Seconds != 3 {
		t.Errorf("got %+v and %+v", stats, counts)
	}
	if v := ledgerOf(t, Goal{Gap: 20}, stored[:5]...).Verdict(); !v.Final || v.Status != node.Feasible || v.Cause != "gap_reached" {
		t.Errorf("with a gap: got %+v", v)
	}
	if err := l.Add(Entry{Format: Format + 1}); err == nil {
		t.Error("a later format is taken")
	}
}

func TestOnlyAWholeLedgerIsAProofInWhateverOrder(t *testing.T) {
	for seed := range uint64(200) {
		lines, lost := slices.Clone(stored), int(seed)%(len(stored)+1)
		if lost < len(lines) {
			lines = slices.Delete(lines, lost, lost+1)
		}
		lines = append(lines, lines[:seed%4]...)
		rand.New(rand.NewPCG(seed, 0)).Shuffle(len(lines), func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
		if v := ledgerOf(t, Goal{}, lines...).Verdict(); (v.Status == node.Optimal) != (lost == len(stored)) || v.Status == node.Infeasible {
			t.Fatalf("seed %d: got %+v", seed, v)
		}
	}
}

func TestSlicesAreCutOnlyWhereThatGains(t *testing.T) {
	now := time.Date(2026, 1, 1, 0, 1, 0, 0, time.UTC)
	for name, c := range map[string]struct {
		news []News
		idle bool
		want string
	}{
		"busy workers":             {[]News{{Slice: "0", Seconds: 5}}, false, "map[]"},
		"the largest, for an idle": {[]News{{Slice: "0", Seconds: 5}, {Slice: "1", Seconds: 8, Forecast: 30}}, true, "map[1:15]"},
		"a wild forecast":          {[]News{{Slice: "0", Seconds: 4, Forecast: 1e6}}, true, "map[0:12]"},
		"a short one":              {[]News{{Slice: "0", Seconds: 2}}, true, "map[]"},
		"one that is nearly done":  {[]News{{Slice: "0", Seconds: 5, Forecast: 6}}, true, "map[]"},
		"one far from its end":     {[]News{{Slice: "0", Seconds: 40, Forecast: 2400}}, false, "map[0:20]"},
		"a very long one":          {[]News{{Slice: "0", Seconds: 150}}, false, "map[0:8]"},
	} {
		l := ledgerOf(t, Goal{}, stored[0])
		for _, news := range c.news {
			l.Hear(news, now)
		}
		if got := fmt.Sprint(l.Cuts(Fleet{Slots: 16, Idle: c.idle}, now)); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
		if l.Cuts(Fleet{}, now.Add(2*newsLife)); l.Counts().Running != 0 {
			t.Errorf("%s: a silent slice still counts as running", name)
		}
	}
}

func TestBesideFinishedSlicesOnlyAYoungOneOrAnOutlierIsCut(t *testing.T) {
	for name, c := range map[string]struct {
		seconds, forecast float64
		cut               bool
	}{
		"young": {4, 0, true}, "young, but soon done": {4, 7, false}, "usual": {15, 0, false}, "usual, with a wild forecast": {50, 900, false},
		"an outlier": {90, 0, true},
	} {
		lines := []string{`{"format":1,"slice":"whole","parts":9,"seconds":2}`}
		for i := 1; i < 9; i++ {
			lines = append(lines, fmt.Sprintf(`{"format":1,"slice":"%d_%d","seconds":20}`, i/3, i%3))
		}
		l, now := ledgerOf(t, Goal{}, lines...), time.Now()
		l.cutset = cutsetOf(3, 3, 3)
		l.Hear(News{Slice: "0_0", Seconds: c.seconds, Forecast: c.forecast}, now)
		if cuts := l.Cuts(Fleet{Slots: 8, Idle: true}, now); len(cuts) > 0 != c.cut {
			t.Errorf("%s: got %v", name, cuts)
		}
	}
}

func TestTheWholeIsCutOnceAProofIsInReachButNotNear(t *testing.T) {
	// The bound rises by 100 with each doubling of the time, and is 1000 at 4 s.
	var forecast Forecast
	for i, seconds := range []float64{0.5, 1, 2, 4} {
		forecast.Note(seconds, new(dcop.Whole(700+100*int64(i))))
	}
	for name, c := range map[string]struct {
		cost int64
		left time.Duration
		want int
	}{
		"near": {1100, 0, 0}, "near only for one worker": {1150, 0, 24}, "in reach": {1600, 0, 64}, "hopeless": {3000, 0, 0},
		"too late for the limit": {1600, 200 * time.Second, 0}, "in time": {1600, 300 * time.Second, 64},
	} {
		news := News{Seconds: 4, Forecast: forecast.Seconds(new(dcop.Whole(c.cost)), 4)}
		if got := (Opening{news, true, 0.5}).Cut(2, c.left); got != c.want {
			t.Errorf("%s: %d slices for a forecast of %v s, want %d", name, got, news.Forecast, c.want)
		}
	}
}

func TestManyWorkersGetSeveralSlicesEachUnlessThoseWouldBeBrief(t *testing.T) {
	for forecast, want := range map[float64]int{10: 32, 25: 50, 100: 80, 600: 150} {
		if got := (Opening{News{Seconds: 3, Forecast: forecast}, true, 0.5}).Cut(16, 0); got != want {
			t.Errorf("%d slices for a forecast of %v s, want %d", got, forecast, want)
		}
	}
}

func TestAQuickStartIsNoPromiseOfAProof(t *testing.T) {
	var forecast Forecast
	for i, bound := range []int64{4800, 6300, 6700, 6800} {
		forecast.Note(0.2*float64(1+i), new(dcop.Whole(bound)))
	}
	for _, seconds := range []float64{1, 1.5, 2, 2.5, 3, 10} {
		news := News{Seconds: seconds, Forecast: forecast.Seconds(new(dcop.Whole(8700)), seconds)}
		if parts := (Opening{news, true, 0.55}).Cut(2, 0); parts > 0 {
			t.Errorf("after %v s it is cut in %d", seconds, parts)
		}
	}
}
