package problemfile_test

import (
	"strings"
	"testing"
)

const twoBits = "objective: min\ndomains: {d: {values: [0, 1]}}\nvariables: {x: {domain: d}, y: {domain: d}}\n"

// pair is a YAML problem over the bits x and y, with one constraint that starts on line 6.
func pair(constraint string) string { return twoBits + "constraints:\n  c:\n    " + constraint + "\n" }

// single is a YAML problem over the one variable x.
func single(values, constraint string) string {
	return "objective: min\ndomains:\n  d: {values: " + values + "}\nvariables: {x: {domain: d}}\nconstraints:\n  c:\n    " + constraint + "\n"
}

// instance is an XCSP problem over x and y in 1..2, with the body from line 4.
func instance(body string) string {
	return `<instance>
<domains><domain name="d">1..2</domain></domains>
<variables><variable name="x" domain="d"/><variable name="y" domain="d"/></variables>
` + body + "\n</instance>"
}

func relation(attributes, tuples, scope string) string {
	return instance(`<constraints><constraint name="c" scope="` + scope + `" reference="r"/></constraints>
<relations nbRelations="9"><relation name="r" arity="7" ` + attributes + `>` + tuples + `</relation></relations>`)
}

func formula(tag, expression, parameters string) string {
	return instance(`<` + tag + ` name="f"><parameters>int a int b</parameters><expression><functional>` + expression +
		`</functional></expression></` + tag + `>
<constraint name="c" scope="x y" reference="f"><parameters>` + parameters + `</parameters></constraint>`)
}

func allDifferent(parameters string) string {
	return instance(`<constraint name="c" scope="x y" reference="global:allDifferent">` + parameters + `</constraint>`)
}

type dialect struct{ name, text, totals string }

var yamlDialects = []dialect{
	{"missing default", pair("{type: extensional, variables: [x, y], values: {5: 0 1 | 1 0}}"), "0 5 5 0"},
	{"scope order", pair("{type: extensional, variables: [y, x], default: 2, values: {5: 0 1}}"), "2 2 5 2"},
	{"last tuple wins", pair("{variables: [x, y], values: {5: 0 1, 6: 0 1}}"), "0 6 0 0"},
	{"repeated cost", pair("{variables: [x, y], values: {5: 0 1, 5: 1 1}}"), "0 5 0 5"},
	{"stray bars", pair("{variables: [x, y], values: {5: '| 0 1 || 1  1 | '}}"), "0 5 0 5"},
	{"list of rows", pair("{variables: [x, y], values: {5: [0 1, 1 1]}}"), "0 5 0 5"},
	{"one name and a bare number", pair("{variables: y, values: {-0.25: 1}}"), "0 -0.25 0 -0.25"},
	{"diagonal", pair("{variables: [x, x], values: {1: 0 1, 2: 1 1}}"), "0 0 2 2"},
	{"spellings of costs", pair("{variables: [x, y], values: {1_000: 0 0, 1e3: 0 1, Infinity: 1 0, .INF: 1 1}}"), "1000 1000 X X"},
	{"exact costs", pair("{variables: x, values: {0.123456789012345678: 0, 9007199254740993: 1}}"),
		"0.123456789012345678 0.123456789012345678 9007199254740993 9007199254740993"},
	{"letter case", "OBJECTIVE: MAX\nDomains: {d: {Values: [0, 1]}}\nVariables: {x: {Domain: d}}\nConstraints: {c: {Type: Extensional, variables: x, values: {-.inf: 0}}}", "X 0"},
	{"range", single("[-2..1]", "function: x"), "-2 -1 0 1"},
	{"ranges and values", single("[1 .. 2, 7]", "function: x"), "1 2 7"},
	{"quoted range", single("['1..2']", "function: x"), "1 2"},
	{"domain of one", single("[5]", "function: x"), "5"},
	{"YAML 1.1 booleans", single("[on, off]", "function: 3 * x"), "3 0"},
	{"booleans in a table", single("[yes, no]", "{variables: x, values: {1: True, 2: no}}"), "1 2"},
	{"quoted booleans", single("['on', 'off']", "{variables: x, values: {1: on, 2: \"'off'\"}}"), "1 2"},
	{"no-break spaces", single("[a\u00a0, b]", "function: x == 'a'"), "1 0"},
	{"y and n are text", single("[y, n]", "function: x == 'n'"), "0 1"},
	{"octal and base 60", single("[010, 1:30, 0x10]", "function: x"), "8 90 16"},
	{"floats", single("[0.5, 2.0]", "{variables: x, values: {1: .5, 2: 2}}"), "1 2"},
	{"spaces in values", single("[living room, a|b, l'été]", `{variables: x, values: {1: living room, 2: "'a|b'", 3: l'été}}`), "1 2 3"},
	{"partial", pair("{function: x + k * y, partial: {y: 1, k: 10}}"), "10 10 11 11"},
	{"constant", pair("function: 7"), "7 7 7 7"},
	{"body", pair("function: |\n      if x > y:\n          return float('inf')\n      y += 1\n      return y / 4"), "0.25 0.5 X 0.5"},
	{"alike functions", twoBits + "constraints: {a: {function: 2*x+y}, b: {function: 2*y+x}, c: {function: 2*x+x}}", "0 3 6 9"},
	{"alike partials", twoBits + "constraints: {a: {function: x*k, partial: {k: 1}}, b: {function: x*k, partial: {k: 10}}}", "0 0 11 11"},
	{"long aliased function", twoBits + "constraints: {a: {function: &f x + 10*y" + strings.Repeat(" + 0", 99) + "}, b: {function: *f}, c: {function: *f, partial: {y: 5}}}", "50 70 53 73"},
	{"merge keys", twoBits + "constraints: {a: &a {variables: x, default: 1, values: {4: 1}}, b: {<<: *a, variables: y, default: 2}}", "3 5 6 8"},
	{"documents", twoBits + "---\nconstraints: {a: {function: x}}\n---\nconstraints: {b: {function: 2*y}}\n", "0 2 1 3"},
	{"cutoff", pair("function: 2*x + y") + "cutoff: 2", "0 1 X X"},
	{"external", pair("function: e * x") + "external_variables: {e: {domain: [3, 4], initial_value: 4}}", "0 0 4 4"},
	{"odd names", "objective: min\nvariables:\n  X1.1: {domain: [1, 2], cost_function: '`X1.1` * 温度'}\n  温度: {domain: [3]}\n  max: {domain: [7], cost_function: 'max(max, 0)'}", "10 13"},
}

var xcspDialects = []dialect{
	{"cost carries over", relation(`semantics="soft" defaultCost="1"`, "4:1 2|2 1 |0.5: 2 2|", "x y "), "1 4 4 0.5"},
	{"no default", relation(`semantics="soft"`, "4:1 2", "x y"), "X 4 X X"},
	{"letter case", relation(`Semantics="SOFT" defaultcost="0"`, "Infinity:1 2", "y x"), "0 0 X 0"},
	{"supports", relation(`semantics="supports"`, "1 2|9 9", "x y"), "X 0 X X"},
	{"conflicts", relation(`semantics="conflicts"`, "1 2<!-- note -->|\n2 2", "x y"), "0 X 0 X"},
	{"no tuples", relation(`semantics="conflicts"`, "", "x y"), "0 0 0 0"},
	{"diagonal", relation(`semantics="soft" defaultCost="0"`, "1:1 2|2:2 2", "x x"), "0 0 2 2"},
	{"predicate", formula("predicate", "lt(a, b)", "y x"), "X X 0 X"},
	{"constant parameter", formula("function", "mul(a,b)", "y -3"), "-3 -6 -3 -6"},
	{"truncation", formula("function", "add(mul(10,div(neg(3),a)),mod(neg(3),add(b,1)))", "x y"), "-31 -30 -11 -10"},
	{"arithmetic", formula("function", "add(pow(a,3),abs(sub(a,b)),min(a,b),max(a,b))", "x y"), "3 5 12 12"},
	{"logic", formula("function", "if(iff(xor(eq(a,1),ne(b,1)),not(or(gt(a,b),and(le(a,b),ge(a,2))))),1,0)", "x y"), "1 0 1 0"},
	{"guarded division", formula("predicate", "and(ne(a,b),eq(div(1,sub(a,b)),1))", "x y"), "X X 0 X"},
	{"decimals", formula("function", "mul(0.5,a)", "x y"), "0.5 0.5 1 1"},
	{"allDifferent", allDifferent("<parameters>[x y]</parameters>"), "X 0 0 X"},
	{"allDifferent by scope", allDifferent(""), "X 0 0 X"},
	{"allDifferent with a constant", allDifferent("<parameters>[ 2 x ]</parameters>"), "0 0 X X"},
	{"weighted", instance(`<constraints initialCost="3" maximalCost="4"/><gui><variable name="z"/></gui>`), "3 3 3 3"},
	{"spaces in names", `<instance><domain name="d">1 .. 2 5</domain><variable name="big hall" domain="d"/>
<relation name="r" semantics="soft">3:5</relation><constraint scope="big hall" reference="r"/></instance>`, "X X 3"},
}

var wcspDialects = []dialect{
	{"top forbids cells and totals", "p 2 2 2 10\n2 2\n1 0 0 1 1 6\n1 1 4 1 0 10\n", "X 4 X X"},
	{"constants", "p 1 2 2 99\n2\n0 3 0\n0 1 1 7\n", "10 10"},
	{"shared table keeps its default", "p 2 2 2 99\n2 2\n-1 0 5 1 0 20\n1 1 2 -1\n", "40 25 25 10"},
	{"wide shared table takes a new default", "p 4 2 2 99\n1 1 1 2\n-4 0 1 2 3 5 1 0 0 0 0 5\n4 0 1 2 3 2 -1\n", "10 7"},
	{"diagonal", "p 1 2 1 99\n2\n2 0 0 1 2 0 1 9 1 1 5\n", "1 5"},
	{"huge top", "p 1 2 1 100000000000000000000\n2\n1 0 1 1 0 100000000000000000000\n", "X 1"},
	{"comments and spaces", "# note\nmy problem 1 2 1 9\n\n2\u00a0\n1\t0 3 0 # why\n", "3 3"},
}

func TestDialects(t *testing.T) {
	for format, dialects := range map[string][]dialect{"yaml": yamlDialects, "xcsp": xcspDialects, "xcsp forms": xcspForms, "wcsp": wcspDialects} {
		for _, d := range dialects {
			t.Run(format+"/"+d.name, func(t *testing.T) {
				problem := mustLoad(t, d.text)
				if got := spell(totals(t, problem)); got != d.totals {
					t.Errorf("the totals are %s, want %s", got, d.totals)
				}
				checkFormatsKeepTotals(t, problem)
			})
		}
	}
}

func TestTablesAreSharedWhereTheFileSharesThem(t *testing.T) {
	for _, text := range []string{
		twoBits + "constraints: {a: {function: 2 * x}, b: {function: 2*y}}",
		twoBits + "constraints: {a: {variables: x, values: &t {1: 0}}, b: {variables: y, values: *t}}",
		instance(`<relation name="r" semantics="supports">1</relation><constraint scope="x" reference="r"/><constraint scope="y" reference="r"/>`),
		"p 2 2 2 9\n2 2\n-1 0 0 1 0 1\n1 1 0 -1",
	} {
		p := mustLoad(t, text)
		if p.Constraints[0].Table != p.Constraints[1].Table || &p.Variables[0].Domain[0] != &p.Variables[1].Domain[0] {
			t.Errorf("a table or a domain is held twice for:\n%s", text)
		}
	}
}
