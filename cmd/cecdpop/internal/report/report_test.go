package report

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
)

// randomTrace hangs each node on one of the reach nodes before it: a reach of 1 makes a chain.
func randomTrace(seed uint64, nodes, reach int) *agentd.Trace {
	random := rand.New(rand.NewPCG(seed, 0))
	trace := &agentd.Trace{}
	for i := range nodes {
		node := agentd.NodeTrace{Variable: fmt.Sprint(strings.Repeat("x", random.IntN(20)), i), Rows: random.Int64N(1e6), Cells: 1e6, Values: 4, LiveValues: 3}
		if i > 0 {
			parent := trace.Nodes[i-1-random.IntN(min(i, reach))]
			node.Parent, node.Depth = parent.Variable, parent.Depth+1
			node.Edges = []agentd.EdgeTrace{{To: trace.Nodes[random.IntN(i)].Variable, Cross: i%2 == 0, Pairs: 16, AfterArc: 9, AfterPath: 6}}
		}
		trace.Nodes = append(trace.Nodes, node)
	}
	return trace
}

func TestTheDrawingAccountsForEveryNodeWithoutOverlap(t *testing.T) {
	for seed := range uint64(60) {
		nodes, reach := []int{1, 5, 100, 3000}[seed%4], []int{1, 6, math.MaxInt}[seed%3]
		d := newDrawing(newForest(randomTrace(seed, nodes, reach)))
		counted := 0
		for i, a := range d.Nodes {
			counted += 1 + a.Folded + a.Skipped
			if a.Left < 0 || a.Left+a.Width > d.Width || a.Y < 0 || a.Y+boxHeight > d.Height {
				t.Fatalf("seed %d: %s is off the drawing", seed, a.Variable)
			}
			for _, b := range d.Nodes[:i] {
				if a.Y == b.Y && b.Left+b.Width > a.Left {
					t.Fatalf("seed %d: %s overlaps %s", seed, a.Variable, b.Variable)
				}
			}
		}
		if counted != nodes || len(d.Nodes) > wholeTreeNodes {
			t.Errorf("seed %d: %d boxes stand for %d of %d nodes", seed, len(d.Nodes), counted, nodes)
		}
	}
}

func render(t *testing.T, trace *agentd.Trace) string {
	t.Helper()
	var page strings.Builder
	if err := HTML(&page, "title", &agentd.Result{Status: agentd.Unknown, Algorithm: agentd.CeC, Trace: trace}); err != nil {
		t.Fatal(err)
	}
	for _, flaw := range []string{"NaN", "ZgotmplZ", "src=", "href=", "url("} {
		if strings.Contains(page.String(), flaw) {
			t.Errorf("the page holds %q", flaw)
		}
	}
	return page.String()
}

func TestPagesSayWhatThereIs(t *testing.T) {
	node := func(name, parent string) agentd.NodeTrace { return agentd.NodeTrace{Variable: name, Parent: parent} }
	for want, trace := range map[string]*agentd.Trace{
		"kept no trace":          nil,
		"before it had a tree":   {Nodes: []agentd.NodeTrace{node("a", ""), node("b", "")}},
		"<td>elsewhere":          {Nodes: []agentd.NodeTrace{node("a", "elsewhere")}},
		"<td>loop":               {Nodes: []agentd.NodeTrace{node("loop", "loop")}},
		`>36<td class="n">24<td`: randomTrace(1, 5, 2), // four edges, from 9 pairs to 6
		"5,000 more are not":     randomTrace(1, 25_000, 1),
	} {
		if !strings.Contains(render(t, trace), want) {
			t.Errorf("%q is missing", want)
		}
	}
}
