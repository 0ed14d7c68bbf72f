package problemfile_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
)

var formats = []problemfile.Format{problemfile.YAML, problemfile.XCSP, problemfile.WCSP}

// load reads text as standard input, and returns the warnings as lines.
func load(text string, options problemfile.Options) (problem *dcop.Problem, warnings string, err error) {
	options.Stdin, options.Warn = strings.NewReader(text), func(message string) { warnings += message + "\n" }
	problem, err = problemfile.Load([]string{"-"}, options)
	return problem, warnings, err
}

func mustLoad(t testing.TB, text string) *dcop.Problem {
	t.Helper()
	problem, _, err := load(text, problemfile.Options{})
	if err != nil {
		t.Fatalf("%v\nin:\n%.3000s", err, text)
	}
	return problem
}

func written(problem *dcop.Problem, format problemfile.Format) (string, error) {
	var out bytes.Buffer
	err := problemfile.Write(&out, problem, format, nil)
	return out.String(), err
}

func example(t testing.TB, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("..", "..", "examples", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// save writes a file below folder and returns its path.
func save(t testing.TB, folder, name, text string) string {
	t.Helper()
	path := filepath.Join(folder, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

// totals prices every assignment, in the order of the variables and of their domains.
func totals(t testing.TB, problem *dcop.Problem) (all []dcop.Cost) {
	t.Helper()
	assignment := dcop.Assignment{}
	var try func(rest []dcop.Variable)
	try = func(rest []dcop.Variable) {
		switch {
		case len(rest) == 0:
			total, err := problem.Evaluate(assignment)
			if err != nil {
				t.Fatal(err)
			}
			all = append(all, total)
		case rest[0].External:
			try(rest[1:])
		default:
			for _, assignment[rest[0].Name] = range rest[0].Domain {
				try(rest[1:])
			}
		}
	}
	try(problem.Variables)
	return all
}

// spell writes costs with spaces between them, and X for a forbidden one.
func spell(costs []dcop.Cost) string {
	words := make([]string, len(costs))
	for i, cost := range costs {
		words[i] = strings.Replace(cost.String(), "forbidden", "X", 1)
	}
	return strings.Join(words, " ")
}

func wantError(t testing.TB, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("the error is %v; want %q in it", err, part)
		}
	}
}

// checkFormatsKeepTotals writes a problem in each format that can hold it, and compares the total of every assignment.
func checkFormatsKeepTotals(t testing.TB, problem *dcop.Problem) (held int) {
	t.Helper()
	want := spell(totals(t, problem))
	for _, format := range formats {
		text, err := written(problem, format)
		if err != nil {
			wantError(t, err, "cannot hold")
			continue
		}
		if got := spell(totals(t, mustLoad(t, text))); got != want {
			t.Fatalf("as %s the totals are\n%s, not\n%s, in:\n%s", format, got, want, text)
		}
		held++
	}
	return held
}
