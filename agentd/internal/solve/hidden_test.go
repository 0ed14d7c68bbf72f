package solve

import (
	"reflect"
	"testing"

	"github.com/cecdpop/cecdpop/agentd/internal/node"
)

func TestRunningTotalsAreMergedIntoVariables(t *testing.T) {
	const first, second = "Σ00000000000000aa:1", "Σ00000000000000aa:2"
	var nodes []node.Trace
	for _, n := range []NodeTrace{
		{Variable: "c", Parent: second, Depth: 3, Cells: 9, Separator: []string{second}},
		{Variable: second, Parent: "b", Depth: 2, Cells: 14},
		{Variable: "a", Parent: first, Depth: 1, Cells: 7, Separator: []string{first}},
		{Variable: "b", Parent: first, Depth: 1, Cells: 7, Separator: []string{"a", first}},
		{Variable: first, Cells: 1},
	} {
		trace := node.Trace{Variable: n.Variable, Parent: n.Parent}
		trace.Depth, trace.Cells, trace.Separator = n.Depth, n.Cells, n.Separator
		nodes = append(nodes, trace)
	}
	want := []NodeTrace{
		{Variable: "c", Parent: "b", Depth: 2, Cells: 9, Separator: []string{}, Totals: TotalsTrace{Width: 1}},
		{Variable: "a", Cells: 7, Separator: []string{}, Totals: TotalsTrace{1, 1}},
		{Variable: "b", Parent: "a", Depth: 1, Cells: 14, Separator: []string{"a"}, Totals: TotalsTrace{2, 7}},
	}
	if got := NewTrace(nodes).Nodes; !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}
