package problemfile_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/codec/problemfile"
)

func FuzzYAML(f *testing.F) {
	seeds := []string{example(f, "coloring.yaml"), partSample(f), sumPartSample(f), hinted, twoValues("{function: 1e30 if x else 1.2999999999999998}")}
	for _, function := range longForms {
		seeds = append(seeds, loads(18, function))
	}
	fuzzFormat(f, yamlDialects, append(seeds, loads(18, "t = sum(0.1 * x for x in [XS])\nreturn abs(t - 2) if low < t * 9 <= high else INF"))...)
}

func FuzzXCSP(f *testing.F) {
	sum := "add(" + list(30, "p%d", ",") + ")"
	fuzzFormat(f, slices.Concat(xcspDialects, xcspForms), wideWeightedSum(5),
		wideFormula(30, "0 1", "function", "if(gt("+sum+",9),mul(2,abs(sub(3,"+sum+"))),0)"))
}

func FuzzWCSP(f *testing.F) { fuzzFormat(f, wcspDialects, example(f, "depots.wcsp")) }

// fuzzFormat checks that input is either refused by name, or is a problem that every writer keeps.
func fuzzFormat(f *testing.F, dialects []dialect, seeds ...string) {
	for _, d := range dialects {
		f.Add(d.text)
	}
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "part_version") {
			_, _ = problemfile.LoadPart("-", problemfile.Options{Stdin: strings.NewReader(text)})
		}
		problem, _, err := load(text, problemfile.Options{})
		if err != nil {
			wantError(t, err, "stdin")
			return
		}
		assignments := 1
		for _, variable := range problem.Variables {
			assignments = min(assignments*len(variable.Domain), 1000)
		}
		if assignments < 1000 && len(problem.Variables) > 0 {
			checkFormatsKeepTotals(t, problem)
		}
	})
}
