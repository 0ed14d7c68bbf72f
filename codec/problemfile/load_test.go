package problemfile_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
)

func TestSeveralFilesMakeOneProblem(t *testing.T) {
	folder := t.TempDir()
	paths := []string{
		save(t, folder, "rules.yaml", "domains: {d: {values: [0, 1]}}\nconstraints: {c: {function: 2*x + y}}"),
		save(t, folder, "main.txt", twoBits),
		save(t, folder, "owners.yaml", "distribution: {both: [x, y]}"),
	}
	problem, err := problemfile.Load(paths, problemfile.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(spell(totals(t, problem)), problem.Agents()); got != "0 1 2 3[both]" {
		t.Errorf("got %s", got)
	}
	_, err = problemfile.Load(append(paths, save(t, folder, "more.yaml", "domains: {d: [1]}")), problemfile.Options{})
	wantError(t, err, "more.yaml:1", "rules.yaml:1", "other values")
	_, err = problemfile.Load(append(paths, save(t, folder, "other", instance(""))), problemfile.Options{})
	wantError(t, err, "other: this xcsp file is a whole problem")
}

func TestDistribution(t *testing.T) {
	for owners, want := range map[string]string{
		"distribution: {a: [x, c], b: [y], idle: []}": "[a b]",
		"distribution: {a: [x]}":                      `leaves out variable "y"`,
		"distribution: {a: [x], b: [x]}":              `d.yaml:1: variable "x" is given to both "a" and "b"`,
		"distribution: {a: [X]}":                      `did you mean "x"?`,
		"agents: [a]":                                 `no "distribution"`,
	} {
		problem, got, err := load(pair("function: x"), problemfile.Options{Distribution: save(t, t.TempDir(), "d.yaml", owners)})
		if err == nil {
			got += fmt.Sprint(problem.Agents())
		}
		if got = fmt.Sprint(got, err); !strings.Contains(got, want) {
			t.Errorf("%s gives %s; want %s", owners, got, want)
		}
	}
}

func TestHardAt(t *testing.T) {
	maximise := strings.Replace(pair("function: -2*x - y"), "min", "max", 1)
	for _, c := range []struct {
		text            string
		at              int64
		totals, warning string
	}{
		{pair("function: 2*x + y"), 2, "0 1 X X", ""},
		{pair("{variables: x, default: 9, values: {1: 0}}"), 9, "1 1 X X", ""},
		{pair("function: 2*x + y"), 4, "0 1 2 3", "forbids nothing"},
		{maximise, -2, "0 -1 X X", ""},
		{maximise, 2, "X X X X", `forbids all of constraint "c"`},
	} {
		problem, warnings, err := load(c.text, problemfile.Options{HardAt: new(dcop.Whole(c.at))})
		if err != nil {
			t.Fatal(err)
		}
		if got := spell(totals(t, problem)); got != c.totals || !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
			t.Errorf("at %d the totals are %s and the warnings %q; want %s and %q", c.at, got, warnings, c.totals, c.warning)
		}
	}
}

func TestSet(t *testing.T) {
	text := pair("function: x + 10 * door") + "external_variables: {door: {domain: [off, on]}}"
	for setting, want := range map[[2]string]string{
		{"door", "on"}:    "10 10 11 11",
		{"door", "False"}: "0 0 1 1",
		{"door", "ajar"}:  `Set door: "ajar" is not in the domain of "door" (false, true)`,
		{"x", "1"}:        `Set x: the agents decide "x"`,
		{"dor", "on"}:     `did you mean "door"?`,
	} {
		set := map[string]string{"door": "on"}
		set[setting[0]] = setting[1]
		if problem, _, err := load(text, problemfile.Options{Set: set}); err != nil {
			wantError(t, err, want)
		} else if got := spell(totals(t, problem)); got != want || len(problem.Constraints[0].Scope) != 2 {
			t.Errorf("%v gives %s over %v; want %s, and the door in the scope", setting, got, problem.Constraints[0].Scope, want)
		}
	}
}

func TestSourceStaysInTheProblemsFolder(t *testing.T) {
	const code = "def f(v):\n    return 6 // (v + 1)\n"
	base := t.TempDir()
	folder, outside := filepath.Join(base, "problem"), save(t, base, "outside.py", code)
	save(t, folder, "lib/good.py", code)
	save(t, folder, "notes.txt", code)
	save(t, folder, "faulty.py", "def f(v):\n    return 1 // v\n")
	save(t, folder, "folder.py/inner", "")
	cases := map[string]string{
		"./lib/good.py": "6 6 3 3",
		`lib\good.py`:   "6 6 3 3",
		"faulty.py":     "faulty.py:2: division by zero",
		"missing.py":    `source "missing.py"`,
		"folder.py":     "regular file",
		"notes.txt":     "must be a .py file",
		"../outside.py": "in the problem file's folder",
		outside:         "in the problem file's folder",
	}
	if os.Symlink(outside, filepath.Join(folder, "out.py")) == nil && os.Symlink("notes.txt", filepath.Join(folder, "in.py")) == nil {
		cases["out.py"], cases["in.py"] = "escapes", "other than a .py file"
	}
	for path, want := range cases {
		file := save(t, folder, "p.yaml", pair("function: source.f(x)\n    source: "+path))
		if problem, err := problemfile.Load([]string{file}, problemfile.Options{}); err != nil {
			wantError(t, err, want)
		} else if got := spell(totals(t, problem)); got != want {
			t.Errorf("source %s gives %s, want %s", path, got, want)
		}
	}
}

func TestLoadAssignment(t *testing.T) {
	problem := mustLoad(t, "objective: min\nvariables: {level: {domain: [1.0, 2.0]}}\nexternal_variables: {e: {domain: [a, b], initial_value: a}}")
	for text, want := range map[string]string{
		`{"level": 2}`: "map[e:a level:2.0] <nil>",
		`{"status": "optimal", "cost": 1.5, "assignment": {"level": 1.0}, "readings": {"e": "b"}}`: "map[e:b level:1.0] 1.5",
		`{"status": "infeasible"}`: `no assignment; its status is "infeasible"`,
		`{"level": 3}`:             `"3" is not in the domain`,
		`{"level": 1, "levl": 1}`:  `did you mean "level"?`,
		`{}`:                       `no value for variable "level"`,
		"{\n\"level\" 1}":          "stdin:2: invalid JSON",
		`[1]`:                      "this is not a result, or a map",
	} {
		assignment, total, err := problemfile.LoadAssignment("-", problem, problemfile.Options{Stdin: strings.NewReader(text)})
		if got := fmt.Sprint(assignment, total, err); !strings.Contains(got, want) {
			t.Errorf("%s gives %s; want %s", text, got, want)
		}
	}
}
