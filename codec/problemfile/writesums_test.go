package problemfile_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"reflect"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
)

func sumPartSample(t testing.TB) string {
	t.Helper()
	text, err := os.ReadFile("testdata/part-v2.yaml")
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r", "")
}

func TestVersion2PartStaysReadable(t *testing.T) {
	part, err := loadPart(sumPartSample(t))
	if err != nil {
		t.Fatal(err)
	}
	if got, want := spell(totals(t, part.Problem)), "4.5 0.5 2 0 0.5 0.5 0 X 0.5 X 2 X"; got != want || part.Sums != dcop.SumsAsTotals {
		t.Errorf("the totals are %s, want %s; the method is %q", got, want, part.Sums)
	}
	if _, text := roundTrip(t, part); text != sumPartSample(t) {
		t.Errorf("the part is now written as:\n%s", text)
	}
}

func TestBadSumsInParts(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"sums: totals", "sums: total", "stdin:3: \"sums\" is \"total\""},
		{"washer: 0 7", "washer: 0", `stdin:23: constraint "fuse": the term of "washer": it has 1 amounts`},
		{"washer: 0 7", "washer: 0*999999999999", "more amounts"},
		{"washer: 0 7", "washer: [0, 0.7]", "not a whole number"},
		{"washer: 0 7", "wisher: 0 7", `did you mean "washer"`},
		{"washer: 0 7", "car: 0*6", "two terms"},
		{"0..-10*6", "0..-9*6", "even distances"},
		{"14: .inf", "-11: .inf", "must ascend"},
		{"14: .inf", "1.5: .inf", "not a whole number"},
		{"14: .inf", "14:", "no cost"},
		{"count: 8", "count: 0", "from 1 up"},
		{"count: 8", "cuont: 8", `did you mean "count"`},
		{"rise: -2.5", "rise: 9e18", "too large"},
		{"type: sum", "type: sum\n    function: car", `no "function"`},
	} {
		_, err := loadPart(strings.Replace(sumPartSample(t), c.old, c.new, 1))
		wantError(t, err, c.want)
	}
}

func TestAFunctionInAVersion1PartStaysATable(t *testing.T) {
	for version, isSum := range map[string]bool{"1": false, "2": true} {
		part, err := loadPart("part_version: " + version + "\npart_of: [x0]\n" + loads(8, "abs(TOTAL - 5)"))
		if err != nil || part.Problem.Constraints[0].Table.Sum() != nil != isSum {
			t.Errorf("in version %s it should be a sum: %t (%v)", version, isSum, err)
		}
	}
}

// randomLongSum returns a problem with one sum that is too large for a table.
func randomLongSum(t *testing.T, random *rand.Rand) *dcop.Problem {
	domains := [][]dcop.Value{dcop.Range(0, 5), dcop.Range(-1, 1), dcop.Texts("on", "it's", "a\n\"b\""), {dcop.Bool(false), dcop.Bool(true)},
		{dcop.Int(1), dcop.Float(1), dcop.Bool(true), dcop.Text("1")}, {dcop.Float(0.1), dcop.Float(1e20)}}
	problem := &dcop.Problem{Objective: []dcop.Objective{dcop.Minimize, dcop.Maximize}[random.IntN(2)]}
	var sum dcop.Sum
	for i := range 30 {
		problem.AddVariable([]string{"total", fmt.Sprint("x", i)}[min(i, 1)], domains[random.IntN(len(domains))])
	}
	scope, stride := random.Perm(30), 1+random.Int64N(3)
	for _, variable := range scope {
		factor, amounts := random.Int64N(7)-2, []int64(nil)
		for i := range problem.Variables[variable].Domain {
			amounts = append(amounts, stride*factor*[]int64{int64(i), random.Int64N(3)}[variable%2])
		}
		sum.Terms = append(sum.Terms, amounts)
	}
	lowest, highest := sum.Range()
	for total := lowest; total <= highest; {
		cost, rise, bend, decimals, every := random.Int64N(999), random.Int64N(21)-10, random.Int64N(3), random.IntN(3), stride*(1+random.Int64N(2))
		for range 1 + random.IntN(30) {
			sum.Steps = append(sum.Steps, dcop.Step{From: total, Cost: dcop.Unscale(cost, decimals)})
			total, cost, rise = total+every, cost+rise, rise+bend
		}
		total += stride * random.Int64N(5)
		if random.IntN(3) == 0 {
			sum.Steps, total = append(sum.Steps, dcop.Step{From: total, Cost: dcop.Forbidden()}), total+stride
		}
	}
	table, err := dcop.NewSumTable(sum)
	if err != nil {
		t.Fatal(err)
	}
	problem.Constraints = []dcop.Constraint{{Name: "c", Scope: scope, Table: table}}
	return problem
}

func TestRandomSumsComeBackTheSame(t *testing.T) {
	for seed := range uint64(200) {
		problem := randomLongSum(t, rand.New(rand.NewPCG(seed, 2)))
		text, err := written(problem, problemfile.YAML)
		if err != nil || strings.Contains(text, "type: sum") {
			t.Fatalf("seed %d: %v\n%s", seed, err, text)
		}
		method := []dcop.SumMethod{dcop.SumsPriced, dcop.SumsAsTotals, dcop.SumsAsTables}[seed%3]
		part, partText := roundTrip(t, &dcop.Part{Agents: []string{"x1"}, Problem: problem, Sums: method})
		for text, back := range map[string]*dcop.Problem{text: mustLoad(t, text), partText: part.Problem} {
			got, want := back.Constraints[0], problem.Constraints[0]
			if !slices.Equal(got.Scope, want.Scope) || !reflect.DeepEqual(got.Table.Sum(), want.Table.Sum()) || part.Sums != method {
				t.Fatalf("seed %d: got\n%v, want\n%v, from:\n%s", seed, got.Table.Sum(), want.Table.Sum(), text)
			}
		}
	}
}

func TestCPythonRunsAWrittenSum(t *testing.T) {
	if _, err := exec.LookPath("python3"); err != nil {
		t.Skip("python3 is not installed")
	}
	var script strings.Builder
	var want []dcop.Cost
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 3))
		problem := randomLongSum(t, random)
		text, _ := written(problem, problemfile.YAML)
		var file struct {
			Constraints map[string]struct{ Function string }
		}
		if err := yaml.Unmarshal([]byte(text), &file); err != nil {
			t.Fatal(err)
		}
		script.WriteString("def f():\n  " + strings.ReplaceAll(file.Constraints["c"].Function, "\n", "\n  ") + "\n")
		assignment := dcop.Assignment{}
		for _, variable := range problem.Variables {
			assignment[variable.Name] = variable.Domain[random.IntN(len(variable.Domain))]
		}
		values, _ := json.Marshal(assignment)
		fmt.Fprintf(&script, "import json\nglobals().update(json.loads(%q))\nprint(f())\n", values)
		cost, _ := problem.Evaluate(assignment)
		want = append(want, cost)
	}
	command := exec.Command("python3")
	command.Stdin = strings.NewReader(script.String())
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	var got []dcop.Cost
	for word := range strings.FieldsSeq(string(output)) {
		cost, err := dcop.ParseCost(word)
		if strings.HasSuffix(word, "inf") {
			cost = dcop.Forbidden()
		} else if err != nil {
			t.Fatal(err)
		}
		got = append(got, cost)
	}
	if !slices.Equal(got, want) {
		t.Errorf("CPython gives %s, want %s", spell(got), spell(want))
	}
}

func TestASumThatPythonCannotStateIsSpelledOut(t *testing.T) {
	problem := randomLongSum(t, rand.New(rand.NewPCG(1, 4)))
	problem.Variables[3].Name = "X1.1"
	var out bytes.Buffer
	var warnings string
	if err := problemfile.Write(&out, problem, problemfile.YAML, func(message string) { warnings += message }); err != nil || !strings.Contains(warnings, `"X1.1"`) {
		t.Fatalf("%v, with the warnings %q", err, warnings)
	}
	if got := mustLoad(t, out.String()).Constraints[0].Table.Sum(); !reflect.DeepEqual(got, problem.Constraints[0].Table.Sum()) {
		t.Errorf("it comes back as %v", got)
	}
}
