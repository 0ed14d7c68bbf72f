package problemfile_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/codec/internal/foreign"
	"github.com/cecdpop/cecdpop/codec/problemfile"
)

var foreignFiles = []refusal{
	{`{"problem": {"name": "p", "mustbe": "<9"}, "variables": {"a": 2}, "functions": {}}`, "CFN"},
	{`{"functions": {}, "problem": {"mustbe": "<9", "name": "p"}, "variables": {"a": 2}}`, "CFN"},
	{"# relaxed\n{problem {name p mustbe <9}\nvariables {a 2}\nfunctions {}}", "CFN"},
	{"MARKOV\n1\n2\n1\n1 0\n\n2\n0.5 0.5\n", "UAI"},
	{"BAYES 1 2 1 1 0 2 0.5 0.5", "UAI"},
	{strings.Repeat("c a long note: by whom\n", 1000) + "p wcnf 1 1 9\n3 -1 0\n", "WCNF"},
	{"c no header\nh 1 2 0\nc soft\n3 -1 0\n", "WCNF"},
	{"4 1 2 -3 0\n3 -1 0\n", "WCNF"},
	{"p cnf 2 1\n1 -2 0\n", "DIMACS CNF"},
	{"c colours\np edge 2 1\ne 1 2\n", "a graph in the DIMACS"},
	{"* #variable= 2 #constraint= 1\n+1 x1 +1 x2 >= 1;\n", "OPB"},
	{"min: +2 x1 -1 x2;\n+1 x1 +1 ~x2 >= 1;\n", "OPB"},
	{"* note\nsoft: 9;\n[2] +1 x1 >= 1;\n", "WBO"},
	{"* note\nNAME  diet\nROWS\n N cost\nCOLUMNS\n x cost 1\nENDATA\n", "MPS"},
	{"\\ note\nMinimize\n obj: x + y\nSubject To\n c: x >= 1\nEnd\n", "LP"},
	{"maximize 2 x + y\nst\n x + y <= 1\nend\n", "LP"},
	{"/* note */\nmax: 3 a + 2 b;\nc1: a + b <= 4;\n", "LP"},
	{"% note\nint: n = 3;\nvar 1..n: x;\nsolve satisfy;\n", "MiniZinc"},
	{"include \"globals.mzn\";\nvar 1..3: x;\n", "MiniZinc"},
	{"array [1..2] of int: w = [1,-1];\nvar 1..3: x:: output_var;\nsolve  minimize x;\n", "FlatZinc"},
	{"<?xml version=\"1.0\"?>\n<instance format=\"XCSP3\" type=\"COP\"><objectives/></instance>", "XCSP3"},
	{"network lawn {\n}\nvariable rain {\n}\n", "BIF"},
	{"; note\n(set-logic QF_LIA)\n", "SMT-LIB"},
}

func TestOtherSolversFormatsAreNamedWhateverTheFileIsCalled(t *testing.T) {
	for _, f := range foreignFiles {
		for _, name := range []string{"p.txt", "p.yaml", "p.wcsp", "p.xml"} {
			path := save(t, t.TempDir(), name, "\ufeff"+strings.ReplaceAll(f.text, "\n", "\r\n"))
			_, err := problemfile.Load([]string{path}, problemfile.Options{Warn: func(message string) { t.Error(message) }})
			wantError(t, err, name+": this is ", f.want, "not supported")
		}
	}
}

func TestOurOwnFilesAreNotTakenForOthers(t *testing.T) {
	for _, d := range slices.Concat(yamlDialects, xcspDialects, wcspDialects) {
		if format, found := foreign.Recognise(d.text); found {
			t.Errorf("%s, if it had a fault, would be called %s", d.name, format.Name)
		}
	}
	mustLoad(t, "MARKOV 1 2 1 9 2 1 0 0 0")
	checkRefusals(t, []refusal{
		{"MARKOV 1 2 1 9\n2\n1 1 0 0", "no variable 1"},
		{`{"name": "mustbe", "variables": {}}`, "no objective"},
		{"max: 3\nvariables: {} # a; b", "no objective"},
	})
}

// FuzzForeign starts from other solvers' files. Each input is read, or refused by name.
func FuzzForeign(f *testing.F) {
	for _, file := range foreignFiles {
		f.Add(file.text[max(0, len(file.text)-200):])
	}
	f.Fuzz(func(t *testing.T, text string) {
		format, found := foreign.Recognise(text)
		if found != (format.Name != "") {
			t.Errorf("got %+v, %t", format, found)
		}
		if _, _, err := load(text, problemfile.Options{}); err != nil {
			wantError(t, err, "stdin")
		}
	})
}
