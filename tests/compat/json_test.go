package compat

import (
	"fmt"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// penalised has a cost that 'plan' takes for a penalty, and one with more places than the tables keep.
const penalised = `
name: penalised
objective: min
domains: {bit: {values: [0, 1]}}
variables: {a: {domain: bit, cost_function: 0.123456789012 * a + 1}, b: {domain: bit}}
constraints: {differ: {type: intention, function: 10000 if a == b else 0}}
`

// answers collects the exit codes and JSON fields of commands, each under a label.
type answers struct {
	t *testing.T
	facts
}

func (a answers) add(label string, output harness.Output) {
	a.t.Helper()
	if output.Stdout == "" {
		a.t.Fatalf("%s printed nothing: %v", label, output)
	}
	a.facts[fmt.Sprintf("%s exits with %d", label, output.Code)] = true
	for field := range fieldsOf(a.t, output.Stdout) {
		// Which phases run is up to auto. The named algorithms pin the phases' fields.
		if !strings.Contains(label, "auto") || !strings.HasPrefix(field, ".stats.phases.") {
			a.facts[label+" "+field] = true
		}
	}
}

// The landmarks are the fields that only some answers have.
func TestNoJSONFieldOfALocalCommandIsGone(t *testing.T) {
	old, current := versions(t)
	requireKept(t, old.localAnswers(t, old), current.localAnswers(t, old),
		"solve cec .stats.phases.util.bytes: number", "solve auto .bound: number", "solve rounded .rounded_to: number",
		"solve infeasible .reason: str", "solve infeasible exits with 3", "solve out of memory exits with 4",
		"plan .trees[].largest.separator[]: str", "plan penalised .hard_at.safe: bool", "plan infeasible .trees[].reason: str",
		"check wcsp .cutoff: number", "check sensors .readings.wind: str", "check allowed .cost: number", "check forbidden .broken[]: str",
		"permissions .authorization.users[].permissions.publish.allow[]: str")
}

func (v version) localAnswers(t *testing.T, inputs version) facts {
	a := answers{t, facts{}}
	home, penalties := inputs.example("smart-home.yaml"), writeFile(t, "penalised.yaml", penalised)
	loopy, impossible := inputs.generate(t, loopyProblem), inputs.generate(t, infeasibleProblem)
	values := writeFile(t, "values.json", `{"ceiling": 0, "floor_lamp": 0, "hall_lamp": 0, "blind": "half"}`)
	for _, algorithm := range algorithms {
		a.add("solve "+algorithm, v.run(t, "solve", loopy, "--algo", algorithm, "--json"))
	}
	for label, args := range map[string][]string{
		"solve rounded":       {"solve", penalties, "--algo", "dpop"},
		"solve infeasible":    {"solve", impossible, "--algo", "dpop"},
		"solve out of memory": {"solve", inputs.generate(t, wideProblem), "--algo", "dpop", "--max-memory", tightMemory},
		"plan":                {"plan", loopy},
		"plan penalised":      {"plan", penalties},
		"plan infeasible":     {"plan", impossible},
		"check wcsp":          {"check", inputs.example("depots.wcsp")},
		"check sensors":       {"check", home},
		"check allowed":       {"check", home, "--assignment", values},
		"check forbidden":     {"check", home, "--assignment", values, "--set", "wind=storm"},
	} {
		a.add(label, v.run(t, append(args, "--json")...))
	}
	a.add("permissions", v.run(t, "permissions", inputs.split(t, home)["blind"], "--run", "home"))
	return a.facts
}

func TestNoJSONFieldOfACommandOnAServerIsGone(t *testing.T) {
	old, current := versions(t)
	requireKept(t, old.remoteAnswers(t, old), current.remoteAnswers(t, old),
		"detach .run: str", "runs cancelled .runs[].reason: str", "result queued exits with 4", "result .assignment.blind: str",
		"runs done .runs[].title: str", "runs done .runs[].cost: number", "runs done .runs[].finished: str", "runs done .runs[].workers[].agents: number",
		"result following .readings.wind: str", "runs following .runs[].follow: bool", "agent .assignment.blind: str")
}

func (v version) remoteAnswers(t *testing.T, inputs version) facts {
	a, s, home := answers{t, facts{}}, v.serve(t, t.TempDir()), inputs.example("smart-home.yaml")
	ask := func(label string, args ...string) { a.add(label, s.run(t, v, append(args, "--json")...)) }
	ask("detach", "submit", home, "--run", "r", "--algo", "dpop", "--detach")
	ask("result queued", "result", "r", "--wait=false")
	ask("runs queued", "runs")
	s.start(t, v, "cancel", "r").Exits(0)
	ask("runs cancelled", "runs")

	s.addWorker(t, v)
	ask("submit", "submit", home, "--run", "r", "--algo", "dpop")
	ask("result", "result", "r")
	ask("runs done", "runs", "r")

	s.start(t, v, "submit", home, "--run", "live", "--algo", "dpop", "--follow", "--json").Stdout.Next()
	ask("result following", "result", "live")
	ask("runs following", "runs", "live")

	blind := s.start(t, v, "agent", inputs.split(t, home)["blind"], "--run", "home", "--algo", "dpop", "--json")
	ask("solve with a device", "solve", home, "--run", "home", "--algo", "dpop", "--external", "blind")
	a.add("agent", blind.Wait())
	return a.facts
}
