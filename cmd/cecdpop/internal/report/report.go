// Package report shows a run as one self-contained HTML page, and a pseudo-tree as DOT.
package report

import (
	_ "embed"
	"html/template"
	"io"
	"maps"
	"slices"
	"strconv"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/internal/display"
)

const (
	// maxListed bounds the list of all variables, which makes up most of a large page.
	maxListed = 20_000
	// A list of up to openListed variables needs no click.
	openListed = 20
)

var (
	//go:embed page.html
	pageTemplate string
	// StyleSheet is that of every page.
	//
	//go:embed page.css
	StyleSheet string
)

type page struct {
	*agentd.Result
	Title, Gap  string
	Style       template.CSS
	Variables   int
	Chart       *chart
	Drawing     *drawing
	Bands       []band
	Heaviest    []*vertex
	Passes      []pass
	PrunedEdges []prunedEdge
	Phases      []phaseBar
	AxisSeconds float64
	Listed      []listedVariable
	Unlisted    int
	ListIsOpen  bool
}

type listedVariable struct {
	Name, Value string
	// Node is nil if the result has no trace of the variable.
	Node *agentd.NodeTrace
}

// HTML writes the page for a result. Without [agentd.Result.Trace] the page has no tree and no pruning.
// The page holds no script and loads nothing.
func HTML(w io.Writer, title string, result *agentd.Result) error {
	layout, err := template.New("page").Funcs(template.FuncMap{
		"text":      display.Text,
		"total":     display.TotalName,
		"seconds":   display.Seconds,
		"bytes":     display.Bytes[int64],
		"int":       display.Count[int],
		"int64":     display.Count[int64],
		"float":     display.Count[float64],
		"fixed":     func(number float64) string { return strconv.FormatFloat(number, 'f', 1, 64) },
		"separator": display.Names,
	}).Parse(pageTemplate)
	if err != nil {
		return err
	}
	return layout.Execute(w, newPage(title, result))
}

func newPage(title string, result *agentd.Result) page {
	f := newForest(result.Trace)
	p := page{
		Result: result, Title: title, Style: template.CSS(StyleSheet), Variables: len(f.vertices),
		Chart: newChart(result.History), Drawing: newDrawing(f), Passes: pruningPasses(f, result.Algorithm), PrunedEdges: mostPrunedEdges(f),
	}
	if result.Status == agentd.Feasible && result.Cost != nil && result.Bound != nil {
		p.Gap = display.Gap(*result.Cost, *result.Bound)
	}
	if p.Drawing != nil {
		p.Heaviest = slices.DeleteFunc(f.heaviest(topRows), func(v *vertex) bool { return v.Parent == "" })
		if p.Drawing.Partial {
			p.Bands = depthBands(f)
		}
	}
	p.Phases, p.AxisSeconds = timeline(result)
	p.Listed, p.Unlisted = listVariables(f, result)
	p.ListIsOpen = len(p.Listed) <= openListed
	return p
}

func listVariables(f forest, result *agentd.Result) (listed []listedVariable, unlisted int) {
	byName := map[string]listedVariable{}
	for _, v := range f.vertices {
		byName[v.Variable] = listedVariable{Name: v.Variable, Node: v.NodeTrace}
	}
	for name, value := range result.Assignment {
		byName[name] = listedVariable{Name: name, Value: value.String(), Node: byName[name].Node}
	}
	listed = slices.SortedFunc(maps.Values(byName), func(a, b listedVariable) int { return display.CompareNames(a.Name, b.Name) })
	return listed[:min(len(listed), maxListed)], max(len(listed)-maxListed, 0)
}
