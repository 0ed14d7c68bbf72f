package problemfile_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
)

func weightedSum(parameters string) string {
	return instance(`<constraint name="c" scope="x y" reference="GLOBAL:WeightedSum"><parameters>` + parameters + `</parameters></constraint>`)
}

func withDomain(domain, text string) string {
	return strings.Replace(text, `<domain name="d">1..2</domain>`, domain, 1)
}

func ofType(kind, text string) string {
	return strings.Replace(text, "<instance>", `<instance><presentation type="`+kind+`"/>`, 1)
}

const tenths = `<domain name="d">0.1 1.0 1</domain>`

var xcspForms = []dialect{
	{"eq", weightedSum("[{1 x}{1 y}]<eq/>3"), "X 0 0 X"},
	{"ne", weightedSum("[{1 x}{1 y}]<ne/>3"), "0 X X 0"},
	{"le", weightedSum("[{1 x}{1 y}]<le/>3"), "0 0 0 X"},
	{"lt", weightedSum("[{1 x}{1 y}]<LT></LT>3"), "0 X X X"},
	{"ge", weightedSum("[{1 x}{1 y}]<ge/>3"), "X 0 0 0"},
	{"gt", weightedSum("[{1 x}{1 y}]<gt/>3"), "X X X 0"},
	{"signs, order and lines", weightedSum("\n[ { -3 y }<!-- -->\n{+2 x} ]\n<ge/>\n-1\n"), "0 X 0 X"},
	{"constant term", weightedSum("[{1 x}{2 3}{1 y}]<eq/>8"), "0 X X X"},
	{"repeated variable", weightedSum("[{1 x}{1 y}{1 x}]<eq/>5"), "X X 0 X"},
	{"variable as the limit", weightedSum("[{2 x}]<le/>y"), "X 0 X X"},
	{"keys", weightedSum("[{/coef 2 /var x}{/var y /coef -1}]<eq/>0"), "X 0 X X"},
	{"one term", weightedSum("[{2 y}]<gt/>2"), "X 0 X 0"},
	{"no terms", weightedSum("[]<gt/>0"), "X X X X"},
	{"far limit", weightedSum("[{1 x}{1 y}]<le/>1e30"), "0 0 0 0"},
	{"decimal weights", weightedSum("[{0.1 x}{0.2 y}]<le/>0.3"), "0 X X X"},
	{"decimal terms", withDomain(tenths, weightedSum("[{1 x}{2 y}]<eq/>0.3")), "0 X X X"},
	{"decimal tuples", withDomain(tenths, relation(`semantics="soft" defaultCost="0"`, "4:.10 1|5:1.0 1e0|6:0.2 1", "x y")), "0 4 0 5"},
	{"decimal tuples on whole values", relation(`semantics="supports"`, "1.0 2|1.5 1", "x y"), "X 0 X X"},
	{"decimal values in a function", withDomain(`<domain name="d">1 2.5</domain>`, formula("function", "div(a,b)", "x 2")), "0.5 0.5 1.25 1.25"},
	{"decimal values that differ", withDomain(tenths, allDifferent("<parameters>[x y 1]</parameters>")), "X X X X"},
	{"decimal pairs", withDomain(tenths, allDifferent("")), "X 0 0 X"},
	{"domain by count", withDomain(`<domain name="d" nbValues="2"> </domain>`, formula("function", "mul(a,b)", "x y")), "1 2 2 4"},
	{"values before their count", withDomain(`<domain name="d" nbValues="3">7</domain>`, formula("function", "a", "x y")), "7"},
	{"no semantics", relation("", "3:1 1|1 2", "x y"), "3 3 X X"},
	{"only a default", relation(`defaultCost="2"`, "", "x y"), "2 2 2 2"},
	{"asymmetric", ofType("ADCOP", relation(`semantics="soft" defaultCost="1 1"`, "1 20:1 1|1 2|0.5 infinity:2 1", "x y")), "21 21 X 2"},
	{"one cost among asymmetric ones", ofType("adcop", relation("", "4:1|5:2", "y")), "4 5 4 5"},
	{"DisCSP", ofType("DisCSP", relation(`semantics="conflicts"`, "1 1", "x y")), "X 0 0 0"},
}

func TestXCSPSumsAndDialectsAreRefusedWithACause(t *testing.T) {
	checkRefusals(t, []refusal{
		{weightedSum("[{1 x}] le 3"), `stdin:4: constraint "c": its <parameters> need one of <eq/>`},
		{weightedSum("[{1 x}]<le/><ge/>3"), "need one of"},
		{weightedSum("{1 x}<le/>3"), "square brackets"},
		{weightedSum("[{1 x} 2 y]<le/>3"), `term 2, at "2 y", does not stand in braces`},
		{weightedSum("[{1 x {2 y}]<le/>3"), "term 1"},
		{weightedSum("[{x 1}]<le/>3"), `its weight, which comes first, is "x"`},
		{weightedSum("[{1 x}{1 z}]<le/>3"), `term 2, {1 z}: there is no variable "z"`},
		{weightedSum("[{1 x y}]<le/>3"), "must be one variable"},
		{weightedSum("[{1 x}]<le/>"), "the limit after <le/> must be"},
		{weightedSum("[{1 x}]<le/>inf"), "finite"},
		{weightedSum("[{9000000000000000000 x}{1 y}]<le/>3"), "2^52"},
		{weightedSum("[{1e-30 x}{1 y}]<le/>3"), "2^52"},
		{withDomain(`<domain name="d">0.5..2</domain>`, instance("")), "a range of whole numbers"},
		{withDomain(`<domain name="d">NaN</domain>`, instance("")), "not a number"},
		{withDomain(`<domain name="d" nbValues="0"/>`, instance("")), "it has no values"},
		{withDomain(`<domain name="d" nbValues="65537"/>`, instance("")), "limit of 65536"},
		{relation("", "1 1", "x y"), "say whether its tuples are supports or conflicts"},
		{relation("", "1 2:1 1", "x y"), `needs <presentation type="ADCOP">`},
		{ofType("ADCOP", relation("", "1 2 3:1 1", "x y")), "3 costs, but the scope has 2 variables"},
		{ofType("ADCOP", relation("", "9e18 9e18:1 1", "x y")), "2^60"},
		{wideFormula(30, "0 1", "predicate", "le(mul(add("+list(30, "p%d", ",")+"),p0),3)"), "operand 2 of mul(…) is not a function of the same sum"},
	})
}

func TestWhereDCOPSolverDiffersThereIsAWarning(t *testing.T) {
	initial, conflicts := instance(`<constraints initialCost="3"/>`), relation(`semantics="conflicts"`, "1 1", "x y")
	for text, want := range map[string]string{
		ofType("DCOP", initial): "stdin:4: initialCost is added", ofType("WCSP", initial): "",
		ofType("DisCSP", conflicts): `under type="DisCSP", DCOPSolver charges 1`, ofType("CSP", conflicts): "",
	} {
		_, warnings, err := load(text, problemfile.Options{})
		if err != nil || !strings.Contains(warnings, want) || want == "" && warnings != "" {
			t.Errorf("the warnings are %q and the error %v; want %q", warnings, err, want)
		}
	}
}

func list(count int, format, separator string) string {
	words := make([]string, count)
	for i := range words {
		words[i] = fmt.Sprintf(format, i)
	}
	return strings.Join(words, separator)
}

func wideInstance(count int, values, body string) string {
	return `<instance><domain name="d">` + values + `</domain>` + list(count, `<variable name="x%d" domain="d"/>`, "\n") + body + `</instance>`
}

// wideFormula has the parameters p0, p1, … for its variables.
func wideFormula(count int, values, tag, expression string) string {
	return wideInstance(count, values, fmt.Sprintf(`<%s name="f"><parameters>%s</parameters><expression><functional>%s</functional></expression></%[1]s>
<constraint name="c" scope="%[4]s" reference="f"/>`, tag, list(count, "int p%d", " "), expression, list(count, "x%d", " ")))
}

func wideWeightedSum(count int) string {
	return wideInstance(count, "0 1", `<constraint name="c" reference="global:weightedSum"><parameters>[`+list(count, "{%[1]d x%[1]d}", " ")+`]<le/>5000</parameters></constraint>`)
}

// randomTerm returns an expression of the parameter with an index, and what it means.
func randomTerm(random *rand.Rand, i int) (string, func(values []int64) int64) {
	k := random.Int64N(7) - 3
	switch random.IntN(4) {
	case 0:
		return fmt.Sprintf("mul(%d,p%d)", k, i), func(v []int64) int64 { return k * v[i] }
	case 1:
		return fmt.Sprintf("if(eq(p%d,1),%d,2)", i, k), func(v []int64) int64 { return map[bool]int64{true: k, false: 2}[v[i] == 1] }
	case 2:
		return fmt.Sprintf("mul(p%d,p%[1]d)", i), func(v []int64) int64 { return v[i] * v[i] }
	}
	return fmt.Sprintf("sub(%d,p%d)", k, i), func(v []int64) int64 { return k - v[i] }
}

func randomSum(random *rand.Rand, first, end int) (string, func(values []int64) int64) {
	if end-first == 1 {
		return randomTerm(random, first)
	}
	middle := first + 1 + random.IntN(end-first-1)
	left, a := randomSum(random, first, middle)
	right, b := randomSum(random, middle, end)
	switch random.IntN(4) {
	case 0:
		return "sub(" + left + "," + right + ")", func(v []int64) int64 { return a(v) - b(v) }
	case 1:
		return "neg(add(" + left + ",1," + right + "))", func(v []int64) int64 { return -(a(v) + 1 + b(v)) }
	case 2:
		return "mul(add(" + left + "," + right + "),-1)", func(v []int64) int64 { return -(a(v) + b(v)) }
	}
	return "add(" + left + "," + right + ")", func(v []int64) int64 { return a(v) + b(v) }
}

func TestLongFormulasKeepTheirMeaning(t *testing.T) {
	const count = 11 // of three values each, which is just too many for a table to be preferred
	bit := func(holds bool) int64 { return map[bool]int64{true: 1}[holds] }
	for _, form := range []struct {
		text  string // of the sums A and B
		isSum bool
		cost  func(a, b int64) int64
	}{
		{"le(A,B)", true, func(a, b int64) int64 { return bit(a <= b) }},
		{"ne(2,add(A,B))", true, func(a, b int64) int64 { return bit(a+b != 2) }},
		{"and(ge(add(A,B),-2),gt(4,add(B,A)))", true, func(a, b int64) int64 { return bit(a+b >= -2 && a+b < 4) }},
		{"mul(10,abs(sub(add(A,B),3)))", true, func(a, b int64) int64 { return 10 * max(a+b-3, 3-a-b) }},
		{"if(gt(A,B),pow(sub(B,A),2),1)", true, func(a, b int64) int64 { return bit(a > b)*(b-a)*(b-a) + bit(a <= b) }},
		{"mul(A,B)", false, func(a, b int64) int64 { return a * b }},
		{"add(abs(A),B)", false, func(a, b int64) int64 { return max(a, -a) + b }},
		{"or(le(add(A,B),0),eq(A,1))", false, func(a, b int64) int64 { return bit(a+b <= 0 || a == 1) }},
	} {
		for seed := range uint64(1 + 20*bit(form.isSum)) {
			random := rand.New(rand.NewPCG(seed, 0))
			textA, a := randomSum(random, 0, 5)
			textB, b := randomSum(random, 5, count)
			text := strings.NewReplacer("A", textA, "B", textB).Replace(form.text)
			table := mustLoad(t, wideFormula(count, "-1..1", "function", text)).Constraints[0].Table
			if (table.Sum() != nil) != form.isSum {
				t.Fatalf("%s: is it a sum? want %t", text, form.isSum)
			}
			for range 300 {
				indices, values := make([]int, count), make([]int64, count)
				for i := range indices {
					indices[i] = random.IntN(3)
					values[i] = int64(indices[i] - 1)
				}
				if got, want := table.At(indices...), form.cost(a(values), b(values)); got != dcop.Whole(want) {
					t.Fatalf("%s at %v: got %s, want %d", text, values, got, want)
				}
			}
		}
	}
}

func TestSumsOfTenThousandTermsAreReadHardenedAndWritten(t *testing.T) {
	const count = 10_000
	penalised := wideFormula(count, "0 1", "function", "if(le(add("+list(count, "mul(%[1]d,p%[1]d)", ",")+"),5000),0,999)")
	for _, text := range []string{wideWeightedSum(count), penalised} {
		problem, _, err := load(text, problemfile.Options{HardAt: new(dcop.Whole(999))})
		if err != nil {
			t.Fatal(err)
		}
		again, err := written(problem, problemfile.XCSP)
		if err != nil {
			t.Fatal(err)
		}
		table, indices := mustLoad(t, again).Constraints[0].Table, make([]int, count)
		indices[5000] = 1
		atLimit := table.At(indices...)
		indices[1] = 1
		if got := spell([]dcop.Cost{atLimit, table.At(indices...)}); got != "0 X" {
			t.Errorf("the totals 5000 and 5001 cost %s", got)
		}
		if _, err := written(problem, problemfile.WCSP); !errors.Is(err, problemfile.ErrSum) {
			t.Errorf("as wcsp: %v", err)
		}
	}
}

func TestXCSPSaysWhyItCannotHoldASum(t *testing.T) {
	sum := "add(" + list(40, "p%d", ",") + ")"
	for expression, want := range map[string]string{
		"function abs(sub(" + sum + ",9))":                   "it has prices",
		"predicate le(add(" + sum + ",mul(p3,p3)),9)":        `the term of "x3" is not a weight times its value`,
		"predicate or(le(" + sum + ",9),ge(" + sum + ",20))": "not one range",
	} {
		tag, text, _ := strings.Cut(expression, " ")
		_, err := written(mustLoad(t, wideFormula(40, "0..2", tag, text)), problemfile.XCSP)
		wantError(t, err, `XCSP cannot hold constraint "c": its sum of 40 terms is too large for a table`, want)
	}
}

func TestEveryFormatKeepsTheTotalsOfSmallSums(t *testing.T) {
	domains := [][]dcop.Value{dcop.Range(0, 2), {dcop.Int(7), dcop.Int(-2)}, dcop.Texts("off", "on"), {dcop.Int(4)}}
	globals := 0
	for seed := range uint64(400) {
		random := rand.New(rand.NewPCG(seed, 0))
		problem, sum := &dcop.Problem{Objective: dcop.Minimize}, dcop.Sum{}
		for i := range 4 {
			domain := domains[random.IntN(len(domains))]
			problem.Variables = append(problem.Variables, dcop.Variable{Name: fmt.Sprint("x[", i, "]&"), Domain: domain, External: i == 3, Reading: random.IntN(len(domain))})
			first, weight := random.Int64N(3), 2*random.Int64N(4)-2
			sum.Terms = append(sum.Terms, []int64{first, first + weight, first + 2*weight + random.Int64N(6)/5}[:len(domain)])
		}
		for from := int64(-4); from < 16; from += 1 + random.Int64N(9) {
			sum.Steps = append(sum.Steps, dcop.Step{From: from, Cost: []dcop.Cost{{}, dcop.Forbidden(), dcop.Whole(random.Int64N(9) / 8)}[random.IntN(3)]})
		}
		table, err := dcop.NewSumTable(sum)
		if err != nil {
			t.Fatal(err)
		}
		problem.Constraints = []dcop.Constraint{{Name: "c", Scope: []int{0, 1, 2, 3}, Table: table}}
		if held := checkFormatsKeepTotals(t, problem); held != len(formats) {
			t.Fatalf("seed %d: only %d formats hold it", seed, held)
		}
		if text, _ := written(problem, problemfile.XCSP); strings.Contains(text, "global:weightedSum") {
			globals++
		}
	}
	if globals < 100 || globals > 390 {
		t.Errorf("%d of 400 were written as weighted sums, so one way is hardly tested", globals)
	}
}

func TestARangeBecomesTwoWeightedSums(t *testing.T) {
	problem := &dcop.Problem{Objective: dcop.Minimize}
	scope := []int{problem.AddVariable("a", dcop.Range(0, 3)), problem.AddVariable("b", dcop.Range(0, 3))}
	amount := func(term int, value dcop.Value) float64 { return []float64{0.2, -0.3}[term] * value.Float() }
	err := errors.Join(problem.AddLimit("range", scope, amount, -0.1, 0.45), problem.AddLimit("floor", scope, amount, 0, math.Inf(1)))
	if err != nil {
		t.Fatal(err)
	}
	text, err := written(problem, problemfile.XCSP)
	for _, want := range []string{`nbConstraints="3"`, "[ { 2 a } { -3 b } ] <ge/> -1<", "] <le/> 4<", "] <ge/> 0<"} {
		if err != nil || !strings.Contains(text, want) {
			t.Errorf("%v: %q is missing from\n%s", err, want, text)
		}
	}
}

// BenchmarkLoadXCSPSum shows linear growth as equal figures for each term.
func BenchmarkLoadXCSPSum(b *testing.B) {
	for _, count := range []int{1_000, 10_000} {
		predicate := wideFormula(count, "0 1", "predicate", "le(add("+list(count, "mul(%[1]d,p%[1]d)", ",")+"),5000)")
		for name, text := range map[string]string{"weightedSum": wideWeightedSum(count), "predicate": predicate} {
			b.Run(fmt.Sprint(name, "/", count), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					mustLoad(b, text)
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*count), "ns/term")
			})
		}
	}
}
