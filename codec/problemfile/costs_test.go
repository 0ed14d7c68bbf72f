package problemfile_test

import (
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/hugecost"
)

// twoValues returns a problem in which x is 0 or 1.
func twoValues(constraints ...string) string {
	text := "objective: min\nvariables: {x: {domain: [0, 1]}}\nconstraints:\n"
	for i, constraint := range constraints {
		text += "  " + string(rune('c'+i)) + ": " + constraint + "\n"
	}
	return text
}

func softRelation(presentation, tuples string) string {
	return `<instance><presentation ` + presentation + `/><domains><domain name="d">0 1</domain></domains>
<variables><variable name="x" domain="d"/></variables><relations><relation name="r" arity="1" semantics="soft">` + tuples +
		`</relation></relations><constraints><constraint name="c" scope="x" reference="r"/></constraints></instance>`
}

func TestHugePenaltiesAreForbiddenWithAWarning(t *testing.T) {
	for text, penalty := range map[string]string{
		twoValues("{function: 1e30 if x else 3}"):                                      "1e30",
		twoValues("{function: 3 + 10 ** 30 * x}"):                                      "1e30",
		twoValues("{function: 99999999999999999999 if x else 3}"):                      "1e20",
		twoValues("{function: 9223372036854775807 if x else 3}"):                       "9.22337e18",
		twoValues("{variables: x, default: 1.7976931348623157e+308, values: {3: 0}}"):  "1.79769e308",
		twoValues("{variables: x, default: 3, values: {100000000000000000000000: 1}}"): "1e23",
		twoValues("{function: 10 ** 18 if x else 1}", "{function: 1e18 if x else 2}"):  "1000000000000000000",
		strings.Replace(twoValues("{function: -1e30 if x else 3}"), "min", "max", 1):   "-1e30",
		softRelation("", "3:0|1e30:1"):                                                 "1e30",
		softRelation(`maximize="true"`, "3:0|-1E25:1"):                                 "-1e25",
		"p 1 2 1 1e40\n2\n1 0 3 1\n1 1e30\n":                                           "1e30",
	} {
		var told string
		problem, warnings, err := load(text, problemfile.Options{OnHugePenalty: func(penalty string) { told = penalty }})
		if err != nil || spell(totals(t, problem)) != "3 X" || told != penalty || !strings.Contains(warnings, "a penalty of "+penalty) {
			t.Errorf("%s\ngives %v, tells of %q, and warns %q", text, err, told, warnings)
		}
	}
}

func TestWhatIsNoHugePenaltyIsNotForbidden(t *testing.T) {
	for text, want := range map[string]string{
		twoValues("{function: -1e30 if x else 3}"):   "only a penalty may be larger",
		softRelation(`maximize="true"`, "1e30:1"):    "only a penalty may be larger",
		twoValues("{function: 1e30 if x else 2e30}"): "2^60",
		// Paying the penalty is best here.
		twoValues("{function: 1e18 if x else 0}", "{function: -9e17 if x else 9e17}"): "2^60",
	} {
		_, _, err := load(text, problemfile.Options{})
		wantError(t, err, want)
	}
	if got := spell(totals(t, mustLoad(t, twoValues("{function: 1e18 if x else 3}")))); got != "3 1000000000000000000" {
		t.Errorf("a penalty that fits gives %s", got)
	}
}

func TestHardAtComesBeforeHugePenalties(t *testing.T) {
	for threshold, wantTold := range map[string]bool{"1000": false, "1e30": false, "1.1e30": true} {
		hardAt, err := hugecost.Parse(threshold)
		if err != nil {
			t.Fatal(err)
		}
		told := false
		problem, _, err := load(twoValues("{function: 1e30 if x else 3}"), problemfile.Options{HardAt: &hardAt, OnHugePenalty: func(string) { told = true }})
		if err != nil || spell(totals(t, problem)) != "3 X" || told != wantTold {
			t.Errorf("at %s: %v, and told: %t", threshold, err, told)
		}
	}
}

func TestFloatsThatWerePrintedInFullLoseTheirNoise(t *testing.T) {
	for written, want := range map[string]string{
		"1.2999999999999998": "1.3", "-0.30000000000000004": "-0.3", "0.10000000000000001": "0.1", "0.6666666666666666": "0.666666666666667",
		"12345678.899999999": "12345678.9", "0.00030000000000000003": "0.0003",
		"12345678901234.56": "12345678901234.56", "1.29999999999999980": "1.2999999999999998", "1.000000000000000001": "1.000000000000000001",
	} {
		for _, text := range []string{twoValues("{variables: x, default: " + written + "}"), softRelation("", written+":0|1")} {
			problem := mustLoad(t, text)
			if got := totals(t, problem)[0].String(); got != want {
				t.Errorf("%s costs %s, want %s", written, got, want)
			}
			checkFormatsKeepTotals(t, problem)
		}
	}
	part, err := loadPart("part_version: 1\npart_of: [x]\n" + twoValues("{variables: x, default: 1.2999999999999998}"))
	if want, _ := dcop.ParseCost("1.2999999999999998"); err != nil || part.Problem.Constraints[0].Table.At(0) != want {
		t.Errorf("a part does not keep its costs exactly (%v)", err)
	}
}

var hinted = twoValues("{function: x}") + "agents: {hub: {capacity: 9}}\nroutes: {default: 2}\nhosting_costs: {default: 1}\n" +
	"distribution_hints: {must_host: {hub: [x]}, host_with: {x: [c]}}\n"

func TestHintsThatAreLeftOutAreNamed(t *testing.T) {
	_, warnings, err := load(hinted, problemfile.Options{})
	if want := "(must_host, host_with, hosting_costs, routes, the agents' capacity)"; err != nil || !strings.Contains(warnings, want) || strings.Count(warnings, "\n") != 1 {
		t.Errorf("%v, with the warnings %q", err, warnings)
	}
	if _, warnings, _ := load(twoValues("{function: x}")+"agents: [hub]\ndistribution_hints: {must_host: {}}\nroutes:\n", problemfile.Options{}); warnings != "" {
		t.Errorf("empty hints warn %q", warnings)
	}
}
