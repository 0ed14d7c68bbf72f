package problemfile_test

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
)

var awkwardTexts = []string{"a", "X1.1", "two words", "two_words", "été", "温度", "yes", "null", "~", "1", "1.0", "010", "1..3", "9:30",
	"a|b", "it's", `"`, "'", "#c", "k: v", "[", "<&>", "-", "*t", "<<", " pad ", "line\nbreak", "\t", "\u2028", `back\slash`, "\x7f"}

// randomProblem has awkward names and values, external variables, constants, shared tables and sometimes a cutoff.
func randomProblem(t *testing.T, random *rand.Rand) *dcop.Problem {
	p := &dcop.Problem{Name: awkwardTexts[random.IntN(len(awkwardTexts))], Objective: dcop.Minimize}
	if random.IntN(3) == 0 {
		p.Objective = dcop.Maximize
	}
	values := append(dcop.Texts(awkwardTexts...), dcop.Text(""), dcop.Bool(true), dcop.Float(1), dcop.Float(-2.5e-9), dcop.Float(1e21), dcop.Int(1))
	for i, name := range random.Perm(len(awkwardTexts))[:1+random.IntN(5)] {
		variable := dcop.Variable{Name: awkwardTexts[name], Domain: dcop.Range(-1, random.IntN(4)-1)}
		if random.IntN(2) == 0 {
			random.Shuffle(len(values), func(a, b int) { values[a], values[b] = values[b], values[a] })
			variable.Domain = slices.Clone(values[:len(variable.Domain)])
		}
		if i > 0 && random.IntN(5) == 0 {
			variable.External, variable.Reading = true, random.IntN(len(variable.Domain))
		} else if random.IntN(2) == 0 {
			variable.Agent = awkwardTexts[random.IntN(4)]
		}
		p.Variables = append(p.Variables, variable)
	}
	decimals, lowest := []int{0, 0, 2, 18}[random.IntN(4)], -random.Int64N(2)*4
	cost := func() dcop.Cost {
		if random.IntN(8) == 0 {
			return dcop.Forbidden()
		}
		return dcop.Unscale(lowest+random.Int64N(20), decimals)
	}
	for i := range random.IntN(5) {
		scope := random.Perm(len(p.Variables))[:random.IntN(min(4, len(p.Variables)+1))]
		sizes, cells := make([]int, len(scope)), int64(1)
		for j, variable := range scope {
			sizes[j] = len(p.Variables[variable].Domain)
			cells *= int64(sizes[j])
		}
		builder, err := dcop.NewTable(sizes, cost())
		if err != nil {
			t.Fatal(err)
		}
		for range random.Int64N(3 * cells) {
			builder.SetCell(random.Int64N(cells), cost())
		}
		table := builder.Table()
		for twin := range 1 + random.IntN(2) {
			p.Constraints = append(p.Constraints, dcop.Constraint{Name: awkwardTexts[2*i+twin], Scope: scope, Table: table})
		}
	}
	if cutoff := dcop.Unscale(random.Int64N(60), decimals); random.IntN(3) == 0 {
		p.Cutoff = &cutoff
	}
	return p
}

func TestWritersKeepEveryTotal(t *testing.T) {
	heldByAll := 0
	for seed := range uint64(600) {
		if checkFormatsKeepTotals(t, randomProblem(t, rand.New(rand.NewPCG(seed, 2)))) == len(formats) {
			heldByAll++
		}
	}
	if heldByAll < 150 {
		t.Errorf("only %d problems fitted every format", heldByAll)
	}
}

func TestRescaleFormulaGivesBackEveryTotal(t *testing.T) {
	for seed := range uint64(600) {
		problem := randomProblem(t, rand.New(rand.NewPCG(seed, 3)))
		rescaled, formula, err := problemfile.Rescale(problem)
		if err != nil {
			t.Fatal(err)
		} else if strings.Contains(formula, "rounded") {
			continue
		}
		text, err := written(rescaled, problemfile.WCSP)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		words := append(strings.Fields(formula), "/", "1")
		offset, _ := dcop.ParseCost(words[0])
		got := totals(t, mustLoad(t, text))
		for i, total := range got {
			if !total.IsForbidden() {
				units, _ := strconv.ParseInt(words[1]+total.String(), 10, 64)
				got[i] = offset.Add(dcop.Unscale(units, len(words[4])-1))
			}
		}
		if want := totals(t, problem); !slices.Equal(got, want) {
			t.Fatalf("seed %d: by %q the totals are\n%s, not\n%s", seed, formula, spell(got), spell(want))
		}
	}
}

func TestWritersSayWhatIsLost(t *testing.T) {
	problem := mustLoad(t, "objective: min\ncutoff: 1\nvariables: {a b: {domain: [p, q], agent: z, cost_function: e}}\n"+
		"external_variables: {e: {domain: [1, 2], initial_value: 2}}")
	for format, wanted := range map[problemfile.Format][]string{
		problemfile.YAML: {`"cutoff"`, `"agent"`},
		problemfile.XCSP: {`"e" is fixed at 2`, "maximalCost", "only whole numbers", `"a_b"`},
		problemfile.WCSP: {`"e" is fixed at 2`, "no names or values"},
	} {
		var warnings strings.Builder
		if err := problemfile.Write(new(strings.Builder), problem, format, func(message string) { warnings.WriteString(message) }); err != nil {
			t.Fatal(err)
		}
		for _, want := range wanted {
			if !strings.Contains(warnings.String(), want) {
				t.Errorf("%s warns %q; want %q in it", format, warnings.String(), want)
			}
		}
	}
	for function, want := range map[string]string{"x / 2": "decimal cost 0.5", "-x": "negative cost -1"} {
		text, err := written(mustLoad(t, pair("function: "+function)), problemfile.WCSP)
		if wantError(t, err, want, `constraint "c"`); text != "" {
			t.Errorf("a refusal wrote %q", text)
		}
	}
}
