package shard

import (
	"encoding/hex"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/dcop"
)

// randomProblem has shared and sparse tables, every kind of value and cost, external variables and several components.
func randomProblem(t *testing.T, random *rand.Rand) *dcop.Problem {
	domains := [][]dcop.Value{dcop.Range(-1, 1), {dcop.Text("é"), dcop.Float(1), dcop.Bool(true)}}
	costs := []dcop.Cost{{}, dcop.Forbidden(), dcop.Whole(-1 << 50), dcop.Unscale(-15, 18)}
	problem := &dcop.Problem{Name: "p", Objective: dcop.Maximize, Cutoff: []*dcop.Cost{nil, &costs[3]}[random.IntN(2)]}
	for i := range 3 + random.IntN(12) {
		variable := dcop.Variable{Name: fmt.Sprint("x", i), Agent: fmt.Sprint("a", random.IntN(8)), Domain: domains[random.IntN(2)]}
		if random.IntN(6) == 0 {
			variable.External, variable.Reading = true, random.IntN(3)
		} else if random.IntN(2) == 0 {
			variable.Initial = &variable.Domain[random.IntN(3)]
		}
		problem.Variables = append(problem.Variables, variable)
	}
	for i := range random.IntN(12) {
		scope := random.Perm(len(problem.Variables))[:random.IntN(4)]
		builder, err := dcop.NewTable(slices.Repeat([]int{3}, len(scope)), costs[random.IntN(4)])
		if err != nil {
			t.Fatal(err)
		}
		for range random.IntN(12) {
			builder.SetCell(random.Int64N(int64(math.Pow(3, float64(len(scope))))), costs[random.IntN(4)])
		}
		constraint := dcop.Constraint{Name: fmt.Sprint("c", i), Scope: scope, Table: builder.Table()}
		problem.Constraints = append(problem.Constraints, slices.Repeat([]dcop.Constraint{constraint}, 1+random.IntN(2))...)
	}
	for i := range random.IntN(3) {
		scope := random.Perm(len(problem.Variables))[random.IntN(3):]
		sum := dcop.Sum{Steps: []dcop.Step{{From: -9, Cost: costs[random.IntN(4)]}, {From: -1, Cost: costs[random.IntN(4)]}, {From: 4, Cost: costs[random.IntN(4)]}}}
		for range scope {
			sum.Terms = append(sum.Terms, []int64{random.Int64N(9) - 4, 0, random.Int64N(3)})
		}
		table, err := dcop.NewSumTable(sum)
		if err != nil {
			t.Fatal(err)
		}
		problem.Constraints = append(problem.Constraints, dcop.Constraint{Name: fmt.Sprint("s", i), Scope: scope, Table: table})
	}
	return problem
}

func describeVariable(v dcop.Variable) string {
	text := fmt.Sprintf("{%s %s %v %t %d}", v.Name, v.Agent, v.Domain, v.External, v.Reading)
	if v.Initial != nil {
		text += " from " + v.Initial.String()
	}
	return text
}

// describe leaves out only the order of the variables and ties, and external variables that nothing mentions.
func describe(part *dcop.Part) string {
	problem := part.Problem
	var unordered []string
	for _, variable := range problem.Variables {
		if !variable.External {
			unordered = append(unordered, describeVariable(variable))
		}
	}
	for _, tie := range part.Ties {
		unordered = append(unordered, problem.Variables[tie[0]].Name+"~"+problem.Variables[tie[1]].Name)
	}
	slices.Sort(unordered)
	lines := append(unordered, fmt.Sprint(part.Agents, " ", problem.Name, " ", problem.Objective, " ", problem.Cutoff))
	for _, constraint := range problem.Constraints {
		line := constraint.Name
		for _, index := range constraint.Scope {
			line += " " + describeVariable(problem.Variables[index])
		}
		if sum := constraint.Table.Sum(); sum != nil {
			lines = append(lines, fmt.Sprintf("%s %v as %q", line, *sum, part.Sums))
		} else {
			lines = append(lines, fmt.Sprint(line, " ", constraint.Table.Default(), " ", maps.Collect(constraint.Table.Listed())))
		}
	}
	return strings.Join(lines, "\n")
}

func merge(shards ...[]byte) (*dcop.Part, error) {
	var merger Merger
	for _, stored := range shards {
		if err := merger.Add(stored); err != nil {
			return nil, err
		}
	}
	return merger.Part()
}

func TestMergedShardsAreExactlyTheAgentsPart(t *testing.T) {
	for seed := range uint64(500) {
		random := rand.New(rand.NewPCG(seed, 0))
		problem := randomProblem(t, random)
		var nodes []Node
		for _, variable := range problem.Variables {
			if !variable.External {
				nodes = append(nodes, Node{Variable: variable.Name, Agent: variable.Agent, Cells: random.Float64() * 1e6, Values: 3})
			}
		}
		if len(nodes) == 0 {
			continue
		}
		directory, _ := Place(nodes, 1+random.IntN(6))
		directory, err := DecodeDirectory(directory.Encode())
		if err != nil {
			t.Fatal(err)
		}
		first := random.IntN(len(directory))
		end := first + 1 + random.IntN(len(directory)-first)
		got, err := merge(Split(problem.Whole(), directory)[first:end]...)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		mine := slices.Concat(directory[first:end]...)
		want := problem.Split(func(agent string) string { return fmt.Sprint(slices.Contains(mine, agent)) })["true"]
		if describe(got) != describe(want) {
			t.Fatalf("seed %d: got\n%s\nwant\n%s", seed, describe(got), describe(want))
		}
	}
}

// Runs that wait in users' streams have this form. A change needs a new format, and this sample must stay readable.
const (
	sampleDirectory = "01020104686f6d65020366616e04646f6f72"
	sampleShard     = "010170036d696e0100120400046c616d7004686f6d650100000300010180808080808080f03f02026f6e01046461726b000201010203000302020366616e000000020100000304646f6f720000000301000001000163020001000203020004030502052d302e323508d8040200020003"
	sampleMeaning   = `lamp~door
lamp~fan
{door  [0] false 0}
{fan  [0] false 0}
{lamp home [-1 0.5 on] false 0}
[home] p min 9
c {lamp home [-1 0.5 on] false 0} {dark  [false true] true 1} 2 map[1:forbidden 2:-0.25 5:300]`
)

func unhex(t testing.TB, text string) []byte {
	data, err := hex.DecodeString(text)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestFormat1StaysReadable(t *testing.T) {
	if directory, err := DecodeDirectory(unhex(t, sampleDirectory)); err != nil || fmt.Sprint(directory) != "[[home] [fan door]]" {
		t.Errorf("got %v, %v", directory, err)
	}
	part, err := merge(unhex(t, sampleShard))
	if err != nil || describe(part) != sampleMeaning {
		t.Fatalf("got %v\n%s", err, describe(part))
	}
	if _, err := merge([]byte{sumsFormat + 1}); err == nil || !strings.Contains(err.Error(), "has format 3") {
		t.Errorf("a later format gave %v", err)
	}
}

const (
	sampleSumShard = "02" + "0170" + "036d696e" + "06746f74616c73" + "00" + // p, min, totals, no cutoff
		"02" + "0001610001000002" + "00000002" + "01016200000000" + // a, and its neighbour b
		"02" + "00046675736502000100" + "01" + "02" + "020300" + "02000a" + "03" + "0000" + "0a03302e35" + "0d" + // the sum
		"010163010001" + "00" + "0102" + "0000" + "010406" + "00" // a table, and no ties
	sampleSumMeaning = `{a  [0 1] false 0}
{b  [0 1] false 0}
[a] p min <nil>
fuse {a  [0 1] false 0} {b  [0 1] false 0} {[[-2 0] [0 5]] [{-2 0} {0 0.5} {3 forbidden}]} as "totals"
c {a  [0 1] false 0} 0 map[1:3]`
)

func TestFormat2StaysReadable(t *testing.T) {
	part, err := merge(unhex(t, sampleSumShard))
	if err != nil {
		t.Fatal(err)
	}
	if describe(part) != sampleSumMeaning {
		t.Errorf("got\n%s", describe(part))
	}
}

func TestOnlyAProblemWithASumHasFormat2(t *testing.T) {
	part, err := merge(unhex(t, sampleSumShard))
	if err != nil {
		t.Fatal(err)
	}
	directory := Directory{{"a"}, {"b"}}
	if got := hex.EncodeToString(Split(part, directory)[0]); got != sampleSumShard {
		t.Errorf("with a sum, the shard is %s", got)
	}
	part.Problem.Constraints = part.Problem.Constraints[1:]
	if got := Split(part, directory)[0][0]; got != 1 {
		t.Errorf("without one, its format is %d", got)
	}
}

func FuzzMerge(f *testing.F) {
	for _, sample := range [][]byte{unhex(f, sampleShard), unhex(f, sampleSumShard)} {
		for end := range len(sample) + 1 {
			f.Add(sample[:end])
		}
	}
	f.Fuzz(func(t *testing.T, stored []byte) {
		if part, err := merge(stored); err == nil && part.Problem.Validate() != nil {
			t.Error("an invalid part was accepted")
		}
	})
}

func TestBranchesWithLargeTablesStayWhole(t *testing.T) {
	nodes := []Node{{Variable: "hub", Agent: "hub"}}
	for branch := range 25 {
		for depth, parent := 0, "hub"; depth < 6; depth++ {
			name, cells := fmt.Sprint(branch, "/", depth), math.Pow(20, float64(depth+1))
			nodes, parent = append(nodes, Node{Variable: name, Agent: name, Parent: parent, Cells: cells, Bytes: cells, Values: 20}), name
		}
	}
	directory, weights := Place(nodes, Max)
	for workers := 2; workers <= 6; workers++ {
		workerOf, first := map[string]int{}, 0
		for worker, end := range Cut(weights, workers) {
			for _, agent := range slices.Concat(directory[first:end]...) {
				workerOf[agent] = worker
			}
			if share := Sum(weights[first:end]).Load / Sum(weights).Load * float64(workers); share < 0.75 || share > 1.25 {
				t.Errorf("worker %d of %d has %.2f times an even load", worker, workers, share)
			}
			first = end
		}
		for _, node := range nodes[1:] {
			if workerOf[node.Agent] != workerOf[node.Parent] && node.Bytes > 1e4 {
				t.Errorf("with %d workers, the %.0f bytes of %s cross between two", workers, node.Bytes, node.Variable)
			}
		}
	}
}

func TestALongChainIsCutEvenlyWhateverIsPredicted(t *testing.T) {
	nodes := make([]Node, 64_000)
	for i := range nodes {
		nodes[i] = Node{Variable: fmt.Sprint(i), Agent: fmt.Sprint(i), Parent: fmt.Sprint(i - 1), Cells: math.Inf(1), Bytes: math.Inf(1), Values: 2}
	}
	_, weights := Place(nodes, Max)
	for i, weight := range weights {
		if weight.Agents != 1000 || math.IsInf(weight.Load+weight.Crossing, 0) {
			t.Fatalf("shard %d has %+v", i, weight)
		}
	}
}
