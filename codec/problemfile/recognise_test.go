package problemfile_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
)

// each joins a form for each of so many variables, with its number in place of #.
func each(count int, form, separator string) string {
	items := make([]string, count)
	for i := range items {
		items[i] = strings.ReplaceAll(form, "#", fmt.Sprint(i))
	}
	return strings.Join(items, separator)
}

// loads returns a problem with one function over x0, x1, …, which are 0, 1 or 2. XS stands for all of them, and TOTAL for their sum.
func loads(count int, function string) string {
	function = strings.NewReplacer("XS", each(count, "x#", ", "), "TOTAL", each(count, "x#", " + "), "INF", "float('inf')", "\n", "\n      ").Replace(function)
	return "objective: min\ndomains: {d: {values: [0, 1, 2]}, e: {values: [5, 30, 50]}}\nvariables:\n" + each(count, "  x#: {domain: d}", "\n") +
		"\nexternal_variables:\n  low: {domain: e, initial_value: 30}\n  high: {domain: e, initial_value: 50}\nconstraints:\n  c:\n    function: |\n      " + function + "\n"
}

func unless(allowed bool) float64 {
	if allowed {
		return 0
	}
	return dcop.Forbidden().Float()
}

func TestLongSumsAsPeopleWriteThem(t *testing.T) {
	const count = 40
	type facts struct{ total, weighted, twos, first, half float64 }
	for _, c := range []struct {
		function    string
		constraints int
		want        func(facts) float64
	}{
		{"0 if TOTAL <= 40 else INF", 1, func(f facts) float64 { return unless(f.total <= 40) }},
		{"INF if 40 != sum([XS]) else 0", 1, func(f facts) float64 { return unless(f.total == 40) }},
		{"0 if 35 < sum((XS)) < 45 else INF", 1, func(f facts) float64 { return unless(35 < f.total && f.total < 45) }},
		{"0 if TOTAL >= 35 and 2 * (TOTAL) <= 90 else math.inf", 1, func(f facts) float64 { return unless(35 <= f.total && f.total <= 45) }},
		{"0 if sum(0.1 * x for x in [XS]) <= 4 else INF", 1, func(f facts) float64 { return unless(f.total <= 40) }},
		{"0 if sum(x / 3 for x in [XS]) == 13 else INF", 1, func(f facts) float64 { return unless(f.total == 39) }},
		{"0 if (TOTAL) / 40 < 1 else INF", 1, func(f facts) float64 { return unless(f.total < 40) }},
		{"10 * abs(sum(i * x for i, x in enumerate([XS])) - 700)", 1, func(f facts) float64 { return 10 * max(f.weighted-700, 700-f.weighted) }},
		{"(sum(w * x for w, x in zip(range(40), [XS])) - 700) ** 2", 1, func(f facts) float64 { return (f.weighted - 700) * (f.weighted - 700) }},
		{"xs = [XS]\nreturn max(0, sum(xs[i] for i in range(40) if i < 20) - sum(xs[20:]))", 1, func(f facts) float64 { return max(0, 2*f.half-f.total) }},
		{"abs([XS].count(2) - 10)", 1, func(f facts) float64 { return max(f.twos-10, 10-f.twos) }},
		{"len([x for x in [XS] if x == 2]) > 12", 1, func(f facts) float64 { return min(1, max(0, f.twos-12)) }},
		{"0 if any(x == 2 for x in [XS]) else 9", 1, func(f facts) float64 { return 9 - 9*min(1, f.twos) }},
		{"t = 0\nfor x in [XS]:\n  if x > 1:\n    t += 5\nif t > 60:\n  return INF\nreturn t", 1, func(f facts) float64 { return unless(f.twos <= 12) + 5*f.twos }},
		{"t = 0\nfor x in [XS]:\n  if x < 2:\n    continue\n  t = t + 1\nreturn t * t", 1, func(f facts) float64 { return f.twos * f.twos }},
		{"t = TOTAL\nreturn 0 if t <= high else 3 * (t - high)", 1, func(f facts) float64 { return 3 * max(0, f.total-50) }},
		{"0 if low <= TOTAL <= high else INF", 2, func(f facts) float64 { return unless(30 <= f.total && f.total <= 50) }},
		{"0 if TOTAL <= 50 and [XS].count(2) < 14 and x0 else INF", 3, func(f facts) float64 { return unless(f.total <= 50 && f.twos < 14 && f.first > 0) }},
		{"for v, most in [(1, 40), (2, 13)]:\n  if [XS].count(v) > most:\n    return INF\nreturn 0", 2, func(f facts) float64 { return unless(f.twos <= 13) }},
		{"0 if max(TOTAL, 3 * [XS].count(2)) <= 42 else INF", 2, func(f facts) float64 { return unless(f.total <= 42 && f.twos <= 14) }},
		{"0 if low <= TOTAL <= high else 10 ** 30", 2, func(f facts) float64 { return unless(30 <= f.total && f.total <= 50) }},
		{"2 * (TOTAL) - x0", count, func(f facts) float64 { return 2*f.total - f.first }},
		{"abs(TOTAL - 40) + 7 * x0", 2, func(f facts) float64 { return max(f.total-40, 40-f.total) + 7*f.first }},
		{"source.tariff([XS])", 1, func(f facts) float64 { return float64(int(f.total) / 10) }},
	} {
		folder := t.TempDir()
		save(t, folder, "rules.py", "def bands(total):\n  n = 0\n  while total >= 10:\n    total -= 10\n    n += 1\n  return n\n\ndef tariff(xs):\n  return bands(sum(xs))\n")
		problem, err := problemfile.Load([]string{save(t, folder, "p.yaml", loads(count, c.function)+"    source: rules.py\n")}, problemfile.Options{})
		if err != nil || len(problem.Constraints) != c.constraints {
			t.Errorf("%s\nis not %d constraints: %v", c.function, c.constraints, err)
			continue
		}
		random := rand.New(rand.NewPCG(1, 1))
		for range 300 {
			assignment, f := dcop.Assignment{}, facts{}
			for i := range count {
				x := random.IntN(3)
				assignment[fmt.Sprint("x", i)] = dcop.Int(int64(x))
				f.total, f.weighted, f.twos = f.total+float64(x), f.weighted+float64(i*x), f.twos+float64(x/2)
				switch i {
				case 0:
					f.first = f.total
				case count/2 - 1:
					f.half = f.total
				}
			}
			if got, err := problem.Evaluate(assignment); err != nil || got.Float() != c.want(f) {
				t.Errorf("%s\ncosts %s (%v) at %+v, not %v", c.function, got, err, f, c.want(f))
				break
			}
		}
	}
}

func TestAHardLimitHasFewStepsAndKeepsItsScope(t *testing.T) {
	for _, limit := range []string{"t <= 10 ** 12", "abs(t - 10 ** 12) <= 10 ** 9", "not (t < 5 or t / 7 > 10 ** 11)"} {
		c := mustLoad(t, loads(40, "t = "+each(40, "# * 1000000007 * x#", " + ")+" + x1\nreturn 0 if "+limit+" else INF")).Constraints[0]
		if len(c.Table.Sum().Steps) > 3 || len(c.Scope) != 40 {
			t.Errorf("%s has %d steps and %d variables", limit, len(c.Table.Sum().Steps), len(c.Scope))
		}
	}
}

func TestWhatFitsATableKeepsPythonsRounding(t *testing.T) {
	const tenths = "0 if sum(0.1 * x for x in [XS]) <= "
	for _, c := range []struct {
		count       int
		function    string
		isSum, free bool
	}{
		{7, "0 if TOTAL <= 3 else INF", false, true},
		{8, "0 if TOTAL <= 3 else INF", true, true},
		{8, tenths + "0.3 else INF", false, false},
		{8, tenths + "0.35 else INF", true, true},
		{8, "0 if sum(0.5 * x for x in [XS]) <= 1.5 else INF", true, true},
		{20, tenths + "0.3 else INF", true, true},
	} {
		table, indices := mustLoad(t, loads(c.count, c.function)).Constraints[0].Table, make([]int, c.count)
		indices[0], indices[1] = 1, 2
		if cost := table.At(indices...); table.Sum() != nil != c.isSum || cost.IsForbidden() == c.free {
			t.Errorf("over %d, %s is a sum: %t, and 1 and 2 cost %s", c.count, c.function, table.Sum() != nil, cost)
		}
	}
}

func TestAmountsWithTooManyDigitsAreRoundedWithAWarning(t *testing.T) {
	problem, warnings, err := load(loads(40, "0 if sum(math.sqrt(x) for x in [XS]) <= 2.8285 else INF"), problemfile.Options{})
	if err != nil || !strings.Contains(warnings, "rounded") {
		t.Fatalf("%v, with the warnings %q", err, warnings)
	}
	table, indices := problem.Constraints[0].Table, make([]int, 40)
	indices[0], indices[1] = 2, 2
	within := table.At(indices...)
	indices[2] = 1
	if within.IsForbidden() || !table.At(indices...).IsForbidden() {
		t.Errorf("two roots of 2 cost %s, and with 1 more %s", within, table.At(indices...))
	}
}

func TestWhatIsNoSumIsRefusedWithItsCause(t *testing.T) {
	for function, want := range map[string]string{
		"0 if TOTAL + x3 * x4 <= 9 else INF":                  `"*" joins x3 with x4`,
		"abs(TOTAL) * low":                                    `"*" joins low with a function of (x0, x1, x2, ...)`,
		"max(TOTAL, [XS].count(1))":                           "max() brings in a sum over",
		"t = TOTAL\nreturn 1 / (t - 7)":                       "on line 51, division by zero",
		"t = TOTAL\nr = 1 / t\nreturn 0 if t == 0 else r":     "division by zero",
		"len(set([XS]))":                                      "cannot be a key",
		"abs(" + each(40, "# * 1000003 * x#", "+") + " + x0)": "totals",
	} {
		_, _, err := load(loads(40, function), problemfile.Options{})
		wantError(t, err, "stdin:", `constraint "c"`, want, "as in 0 if 3 * a")
		if !errors.Is(err, dcop.ErrLimit) {
			t.Errorf("%v is not ErrLimit", err)
		}
	}
}

var longForms = map[string]string{
	"plus": "0 if TOTAL <= 500 else INF",
	"list": "10 * abs(sum(3 * x for x in [XS] if x > 1) - 500)",
	"loop": "t = 0\nfor x in [XS]:\n  if x:\n    t += 3\nreturn t > 500",
}

func TestTenThousandTerms(t *testing.T) {
	for name, function := range longForms {
		if sum := mustLoad(t, loads(10_000, function)).Constraints[0].Table.Sum(); len(sum.Terms) != 10_000 {
			t.Errorf("%s has %d terms", name, len(sum.Terms))
		}
	}
}

// BenchmarkSumGrowth reports how many times the time and the memory of 1,000 terms it takes to read 10,000.
func BenchmarkSumGrowth(b *testing.B) {
	for name, function := range longForms {
		b.Run(name, func(b *testing.B) {
			texts := [2]string{loads(1000, function), loads(10_000, function)}
			var seconds, bytes [2]float64
			for b.Loop() {
				for i, text := range texts {
					var before, after runtime.MemStats
					runtime.GC()
					runtime.ReadMemStats(&before)
					start := time.Now()
					mustLoad(b, text)
					seconds[i] += time.Since(start).Seconds()
					runtime.ReadMemStats(&after)
					bytes[i] += float64(after.TotalAlloc - before.TotalAlloc)
				}
			}
			b.ReportMetric(seconds[1]/seconds[0], "time-ratio")
			b.ReportMetric(bytes[1]/bytes[0], "memory-ratio")
		})
	}
}
