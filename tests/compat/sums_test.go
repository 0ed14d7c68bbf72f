package compat

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
	"github.com/cecdpop/cecdpop/tests/internal/sums"
)

var fuse = sums.Fuse{Appliances: 40, Agents: 8, Limits: []int{60}}

// tiedLamps has many optima, so ties must break as they did.
const tiedLamps = `objective: min
domains: {d: [0 .. 3]}
variables: {a: {domain: d}, b: {domain: d}, c: {domain: d}, d: {domain: d}, e: {domain: d}, f: {domain: d}, g: {domain: d}, h: {domain: d}}
constraints:
  light: {function: 10 * abs(0.5 * g + a + 2 * b - c + d + e + f - 7.25)}
  cable: {function: "0 if 4 <= h + b + c + d + e + f + g <= 9 else float('inf')"}
  glare: {function: 3 * (a == h)}
`

const crates = `<instance><domain name="d">0..4</domain>
<variable name="a" domain="d"/><variable name="b" domain="d"/><variable name="c" domain="d"/><variable name="d" domain="d"/>
<variable name="e" domain="d"/><variable name="f" domain="d"/><variable name="g" domain="d"/>
<function name="load"><parameters>int a int b int c int d int e int f int g</parameters>
<expression><functional>pow(sub(add(mul(2,a),mul(4,b),c,mul(c,c),mul(2,add(d,e,f,g))),21),2)</functional></expression></function>
<constraint name="lorry" scope="g a b c d e f" reference="load"/></instance>`

func TestASumThatWasATableKeepsItsOptimumAndAssignment(t *testing.T) {
	old, current := versions(t)
	for name, text := range map[string]string{"fuse": sums.Fuse{Appliances: 14, Agents: 14, Limits: []int{30, 9}}.YAML(), "lamps": tiedLamps, "crates": crates} {
		path := writeFile(t, name, text)
		if !strings.Contains(current.print(t, "check", path, "--json"), `"sums"`) {
			t.Errorf("%s is not read as a sum", name)
		}
		for _, algorithm := range algorithms {
			k := newTask(t, old, name, path, algorithm)
			k.require(t, proved(t, current.run(t, k.command("solve", path)...)))
		}
	}
}

func TestTheReleaseRefusesAPartWithASum(t *testing.T) {
	old, current := versions(t)
	parts := t.TempDir()
	current.print(t, "split", writeFile(t, "fuse.yaml", fuse.YAML()), "--out", parts)
	current.serve(t, t.TempDir()).start(t, old, "agent", filepath.Join(parts, "a0.yaml"), "--run", "r").Exits(1, "a0.yaml", "version")
}

func requireFuseResult(t *testing.T, output harness.Output) {
	t.Helper()
	if got := proved(t, output); got.Cost.String() != fuse.Optimum(60) || len(got.Assignment) != fuse.Appliances {
		t.Errorf("want the optimum %s, got %+v", fuse.Optimum(60), got)
	}
}

func TestARunWithASumWaitsForANewWorkerAndHoldsUpNoOther(t *testing.T) {
	old, current := versions(t)
	s, plain := old.serve(t, t.TempDir()), newTask(t, old, "loopy", old.generate(t, loopyProblem), "auto")
	senior := s.addWorker(t, old, "--max-runs", "1")
	// The sum takes the name of a run that the old worker has known.
	plain.require(t, proved(t, s.run(t, current, plain.command("submit", plain.path, "--run", "sum")...)))
	s.start(t, current, "submit", writeFile(t, "fuse.yaml", fuse.YAML()), "--run", "sum", "--detach").Exits(0, "is queued", "reads sums")
	senior.Stderr.Await("has format 2")
	for _, command := range [][]string{{"result", "sum"}, {"runs", "sum"}, {"cancel", "sum"}, {"submit", plain.path, "--run", "sum"}} {
		s.start(t, old, command...).Exits(1, "has format 2, and this program reads format 1")
	}
	for _, client := range []version{old, current} {
		plain.require(t, proved(t, s.run(t, client, plain.command("submit", plain.path)...)))
	}
	old.print(t, "runs", "--nats", s.url)

	s.addWorker(t, current)
	requireFuseResult(t, s.run(t, current, "result", "sum", "--json"))
	if hosts := s.describe(t, current, "sum").hosts(); hosts != "new" {
		t.Errorf("the run was on %q", hosts)
	}
}

func TestOnlyNewWorkersShareARunWithSums(t *testing.T) {
	old, current := versions(t)
	s := current.serve(t, t.TempDir())
	for _, v := range []version{current, old, current} {
		s.addWorker(t, v)
	}
	narrow, wide := writeFile(t, "fuse.yaml", fuse.YAML()), writeFile(t, "servers.yaml", sums.Servers(48))
	harness.Eventually(t, "a run was spread over both new workers", func() bool {
		requireFuseResult(t, s.run(t, current, "submit", narrow, "--run", "r", "--json"))
		return s.describe(t, current, "r").hosts() == "new new"
	})
	requireFuseResult(t, s.run(t, current, "submit", narrow, "--algo", "cec", "--json"))
	output := s.run(t, current, "submit", wide, "--run", "r", "--gap", "20", "--json")
	priced := current.print(t, "check", wide, "--assignment", writeFile(t, "result.json", output.Stdout))
	want := fmt.Sprint("allowed: cost ", harness.Decode[result](t, output, output.Code).Cost)
	if run := s.describe(t, current, "r"); !strings.Contains(priced, want) || run.hosts() != "new new" || run.Attempt != 1 {
		t.Errorf("want %q from one attempt on the new workers; got %+v and %s", want, run, priced)
	}
}
