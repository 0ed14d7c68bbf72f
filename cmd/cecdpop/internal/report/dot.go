package report

import (
	"fmt"
	"io"
	"strings"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/internal/display"
)

// DOT writes a planned tree for Graphviz. Cross edges are red and dashed, and back edges grey and dotted.
func DOT(w io.Writer, trace *agentd.Trace) error {
	var text strings.Builder
	text.WriteString("digraph pseudotree {\n  node [shape=box, style=rounded];\n  edge [dir=none];\n")
	number := make(map[string]int, len(trace.Nodes))
	for i, node := range trace.Nodes {
		number[node.Variable] = i
		label := escapeDOT(node.Variable)
		if node.Agent != node.Variable {
			label += " (" + escapeDOT(node.Agent) + ")"
		}
		if node.Parent != "" {
			label += `\n` + display.Counted(node.Cells, "cell")
		}
		fmt.Fprintf(&text, "  n%d [label=\"%s\"];\n", i, label)
	}
	for i, node := range trace.Nodes {
		if node.Parent != "" {
			fmt.Fprintf(&text, "  n%d -> n%d;\n", number[node.Parent], i)
		}
		for _, edge := range node.Edges {
			style := "style=dotted, color=gray50"
			if edge.Cross {
				style = "style=dashed, color=red"
			}
			fmt.Fprintf(&text, "  n%d -> n%d [%s, constraint=false];\n", i, number[edge.To], style)
		}
	}
	text.WriteString("}\n")
	_, err := io.WriteString(w, text.String())
	return err
}

// escapeDOT also escapes &, since Graphviz reads entities in plain labels too.
func escapeDOT(name string) string {
	return dotEscapes.Replace(display.Text(name))
}

var dotEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, `&`, `&amp;`)
