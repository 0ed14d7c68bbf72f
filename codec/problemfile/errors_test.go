package problemfile_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/codec/problemfile"
)

type refusal struct{ text, want string }

func checkRefusals(t *testing.T, refusals []refusal) {
	t.Helper()
	for _, r := range refusals {
		if _, _, err := load(r.text, problemfile.Options{}); err == nil || !strings.Contains(err.Error(), r.want) {
			t.Errorf("the error is %.300v; want %q in it, for:\n%.400s", err, r.want, r.text)
		}
	}
}

func TestYAMLErrorsNameThePlaceAndTheCause(t *testing.T) {
	checkRefusals(t, []refusal{
		{" \n", "stdin: the file is empty"},
		{"# note", "nothing but comments"},
		{"just words", "stdin:1: this is not pyDcop YAML"},
		{"variables: {}", "no objective"},
		{"objective: best", `stdin:1: the objective is "best"`},
		{"objective: min", `no "variables"`},
		{"objective: min\n---\nobjective: max", `stdin:3: "objective" is max here, but min at stdin:1`},
		{twoBits + "constraints:\n\tc: 1", "stdin:5: the line is indented with a tab"},
		{"name: a\nobjective:\u00a0min\ndomains: {}", "stdin:2: a no-break space follows the colon"},
		{"```yaml\n" + twoBits + "```", "stdin:1: this is a Markdown fence"},
		{single("[1, .inf]", "function: 1"), "not a finite number"},
		{twoBits + "a: b: c", "stdin:4: invalid YAML"},
		{twoBits + "a: *b", "stdin:4: invalid YAML: unknown anchor"},
		{twoBits + "variables: {}", `stdin:4: the file has the key "variables" twice`},
		{twoBits + "constraint: {}", `stdin:4: the file has the unknown key "constraint"; did you mean "constraints"?`},
		{twoBits + "constraints:\n  c: {function: x}\n  c: {function: y}", `stdin:6: constraint "c" is also defined at stdin:5`},
		{twoBits + "external_variables: {x: {domain: d}}", "is also defined at stdin:3"},
		{twoBits + "external_variables: {e: {domain: d}}", `stdin:4: external variable "e" has no initial_value`},
		{twoBits + "external_variables: {e: {domain: d, initial_value: 2}}", `"2" is not in the domain of "e" (0, 1)`},
		{"objective: min\nvariables: {x: {domain: [1], cost-function: x}}", `did you mean "cost_function"?`},
		{"objective: min\ndomains: {colour: [1]}\nvariables: {x: {domain: color}}", `stdin:3: variable "x": there is no domain "color"; did you mean "colour"?`},
		{single("[]", "function: x"), `stdin:3: domain "d" has no values`},
		{single("[1, 1]", "function: x"), "holds 1 twice"},
		{single("[5 .. 1]", "function: x"), "the lower first"},
		{single("[1 ... 5]", "function: x"), "two whole numbers"},
		{single("[1 2 3]", "function: 1"), "write a list as"},
		{single("[a, null]", "function: 1"), "empty or null"},
		{single("[99999999999999999999, 1]", "function: 1"), "64 bits"},
		{single("[red, blue]", "function: x == red"), "write the value as 'red'"},
		{single("[red, blue]", "{variables: x, values: {1: Red}}"), `did you mean "red"?`},
		{pair("{variables: x, defualt: 1, values: {}}"), `stdin:6: constraint "c" has the unknown key "defualt"; did you mean "default"?`},
		{pair("{type: intenton, function: x}"), `did you mean "intention"?`},
		{pair("{type: extensional, function: x}"), "its type must be intention"},
		{pair("{variables: [x, w], values: {}}"), `there is no variable "w"`},
		{pair("{variables: [x, y], values: {1: 0 1 1}}"), `stdin:6: constraint "c": the tuple "0 1 1"`},
		{pair("{variables: x, values: {one: 0}}"), `the cost "one" is not a number`},
		{pair("{variables: x, values: {1: \"'0\"}}"), "a quote is never closed"},
		{pair("{variables: x, values: {-.inf: 0}}"), "infinitely good"},
		{pair("function: -math.inf"), "infinitely good"},
		{pair("function: math.inf * x"), `at x=0: the cost NaN`},
		{pair("function: 2 ** 61"), "overflow"},
		{pair("function: inf"), "float('inf')"},
		{pair("function: X"), `did you mean "x"?`},
		{pair("{function: max(x, y)}"), "needs quotes"},
		{pair("{function: x, partial: {y: 1}}"), `partial fixes "y"`},
		{pair("function: |\n      t = x - y\n      return 1 / (t + 1)"), `stdin:8: constraint "c" at x=0, y=1: division by zero`},
		{pair("{source: f.py, function: x}"), "standard input"},
	})
}

func TestXCSPErrorsNameThePlaceAndTheCause(t *testing.T) {
	checkRefusals(t, []refusal{
		{"<html></html>", "not XCSP 2.1"},
		{"<instance><variables><var id='x'/></variables></instance>", "XCSP3"},
		{"<instance>\n<domains>", "stdin:2: the file is cut short"},
		{"<instance>\n<a></b>", "stdin:2: invalid XML"},
		{`<!DOCTYPE i [<!ENTITY e SYSTEM "f">]><instance>&e;</instance>`, "invalid XML"},
		{instance("") + instance(""), "a second <instance>"},
		{instance(`<presentation maximise="true"/>`), `stdin:4: <presentation> has the unknown attribute "maximise"; did you mean "maximize"?`},
		{instance(`<presentation maximize="ture"/>`), `"ture"`},
		{instance(`<constriant/>`), "did you mean <constraint>?"},
		{instance(`<variable name="z" domain="d" type="random"/>`), `stdin:4: variable "z": random variables`},
		{instance(`<variable name="x" domain="d"/>`), "defined twice"},
		{instance(`<domain name="e">a b</domain>`), `"a" is not a number`},
		{instance(`<constraint name="c" scope="x" reference="global:cumulative"/>`), `"global:cumulative" is not supported`},
		{relation(`semantics="soft" defaultCots="0"`, "", "x"), `did you mean "defaultCost"?`},
		{relation(`semantics="soft" default="0"`, "", "x"), `did you mean "defaultCost"?`},
		{instance(`<presentation objective="max"/>`), `did you mean "maximize"?`},
		{relation(`semantics="conflicts"`, "<tuple><i>1</i></tuple>", "x"), "fully tagged notation"},
		{relation(`semantics="conflicts"`, "", ""), "it has no scope"},
		{relation(`semantics="support"`, "", "x"), `did you mean "supports"?`},
		{relation(`semantics="soft"`, "1 1", "x y"), "needs a cost"},
		{relation(`semantics="supports"`, "1:1", "x"), `must be "soft"`},
		{relation(`semantics="soft"`, "1:1 1|\n2 2|\n1", "x y"), `stdin:7: constraint "c": relation "r": the tuple "1"`},
		{relation(`semantics="soft"`, "-infinity:1", "x"), "infinitely good"},
		{relation(`semantics="soft"`, "", "x z"), `stdin:4: constraint "c": there is no variable "z"`},
		{formula("function", "div(1,sub(a,b))", "x y"), `stdin:5: constraint "c": function "f": at x=1, y=1: division by zero`},
		{formula("function", "pow(10,mul(a,30))", "x y"), "64 bits"},
		{formula("function", "mull(a,b)", "x y"), `did you mean "mul"?`},
		{formula("function", "sub(a)", "x y"), "sub takes 2 operands"},
		{formula("function", "a", "x"), "takes 2 parameters"},
	})
}

func TestWCSPErrorsNameThePlaceAndTheCause(t *testing.T) {
	checkRefusals(t, []refusal{
		{"p 1 2 1 9\n2\n1 0 0 1\n0\n\n", "stdin:4: function f0 (1 of 1): the file ends where a tuple's cost should be"},
		{"p 1 2 1 9\n2\n1 0 -1 salldiff var 1", `"salldiff"`},
		{"p 1 2 0 9\n-2", "stdin:2: x0 is an interval"},
		{"p 1 2 1 9\n2\n1 1 0 0", "no variable 1"},
		{"p 1 2 1 9\n2\n1 0 0 1 2 5", "x0 has no value 2"},
		{"p 1 2 1 9\n2\n1 0 0 -1", "only 0 are defined"},
		{"p 2 3 2 9\n2 3\n-1 0 0 0\n1 1 0 -1", "has the sizes [2]"},
		{"p 1 2 0 9\n2\n1 0 0 0", "stdin:3: more follows the 0 functions"},
		{"p 1 2 1 9\n2\n1 0 0 2000000000 0 1", "cut short"},
		{"p 2000000000 2 2000000000 9\n2", "cut short"},
	})
}

func repeated(count int, format string) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, format, i+1, i)
	}
	return text.String()
}

func TestLimits(t *testing.T) {
	wide := "objective: min\ndomains: {d: [1 .. 8000]}\nvariables: {x: {domain: d}, y: {domain: d}, z: {domain: d}}\nconstraints:\n"
	checkRefusals(t, []refusal{
		{"a: " + strings.Repeat("[", 200) + strings.Repeat("]", 200), "limit of 100 levels"},
		{"a: " + strings.Repeat("[", 20000), "limit of 100 levels"},
		{"a: &a [*a]", "stands inside what it names"},
		{"a0: &a0 x\n" + repeated(40, "a%[1]d: &a%[1]d [*a%[2]d, *a%[2]d]\n"), "aliases pass the limit"},
		{"a: [" + strings.Repeat("1,", 12_000_001) + "]", "limit of 12000000 keys"},
		{single("[0 .. 65536]", "function: x"), "limit of 65536 values"},
		{single("[-9223372036854775808 .. 9223372036854775807]", "function: x"), "limit of 65536 values"},
		{wide + "  c: {function: x * y * z}", "limit of 67108864 cells"},
		{wide + "  c: {function: x * y + sum(range(50000))}", "limit of 2000000000 steps"},
		{pair("{values: {}, variables: [" + strings.Repeat("x, ", 257) + "]}"), "limit of 256 variables"},
		{"<instance>" + strings.Repeat("<a>", 200), "limit of 100 levels"},
		{instance(`<domain name="e">1..9999999999</domain>`), "limit of 65536 values"},
		{formula("function", strings.Repeat("abs(", 2000), "x y"), "limit of 1000 levels"},
		{allDifferent("<parameters>" + strings.Repeat("x ", 5000) + "</parameters>"), "limit of 67108864 cells"},
		{"p 1 2 0 9\n65537", "limit of 65536"},
		{"p 3000 2 0 9\n" + repeated(3000, "%[1]d "), "limit of 4194304 values"},
		{"p 3 2 1 9\n999 999 999\n3 0 1 2 0 0", "limit of 67108864 cells"},
	})
}

func TestWarnings(t *testing.T) {
	for _, r := range []refusal{
		{"objective: min\nvariables: {x: {domain: [1], noise_level: 0.2}}", "stdin:2: noise_level is left out"},
		{"objective: min\nvariables: {x: {domain: [1], price: x}}", `stdin:2: variable "x" has the unknown key "price", which is ignored`},
		{single("[on, off]", "function: x == 'on'"), `stdin:7: constraint "c": the string 'on' never equals "x"`},
		{single("[green, blue]", "function: x == 'gren' or x == 'blue'"), `'gren' is not in the domain of "x"; did you mean "green"?`},
		{single("[07, 08]", "function: 1"), "reads 08 as text"},
		{twoBits + "tiers: 3", `unknown key "tiers", which is ignored`},
		{single("[9:30, 10:30]", "function: x"), "reads 9:30 as the number 570"},
		{instance("<constraints><rule/></constraints>"), "stdin:4: the unknown element <rule> in <constraints> is ignored"},
		{instance("<extra><constraint/></extra>"), "this <constraint> is ignored"},
	} {
		if _, warnings, err := load(r.text, problemfile.Options{}); err != nil || !strings.Contains(warnings, r.want) || strings.Count(warnings, "\n") != 1 {
			t.Errorf("the warnings are %q and the error %v; want only %q", warnings, err, r.want)
		}
	}
}

func TestLinesAreCountedAcrossLongRelations(t *testing.T) {
	const start = `<instance><domains><domain name="d">0..1</domain></domains>
<variables><variable name="x" domain="d"/></variables>
<relations><relation name="r" semantics="supports">
0|
1</relation><relation name="empty" semantics="conflicts"/>
<relation name="bad" semantics="supports">0|
one</relation></relations>
`
	for want, rest := range map[string]string{
		"p.xml:7": `<constraints><constraint name="c" scope="x" reference="bad"/></constraints></instance>`,
		"p.xml:8": `<constraints><constraint name="c" scope="y" reference="r"/></constraints></instance>`,
		"p.xml:9": "\n<constraints <",
	} {
		_, err := problemfile.Load([]string{save(t, t.TempDir(), "p.xml", start+rest)}, problemfile.Options{})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error at %s", err, want)
		}
	}
}
