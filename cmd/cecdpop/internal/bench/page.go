package bench

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/dustin/go-humanize"

	"github.com/cecdpop/cecdpop/cmd/cecdpop/internal/report"
	"github.com/cecdpop/cecdpop/internal/display"
)

const (
	// colours is how many the style sheet has.
	colours = 8
	// moments is how often an anytime curve is sampled.
	moments = 80
	// mostFaults and mostAnytime keep a page small. The latter counts an experiment's last settings.
	mostFaults, mostAnytime = 50, 9
)

var (
	//go:embed page.html
	pageTemplate string
	//go:embed page.css
	styleSheet string
)

type page struct {
	Outcome
	Style    template.CSS
	Missing  int64
	Listed   []string // of the faults
	Unlisted int
	Sections []section
}

type section struct {
	Experiment
	Plots, Anytime []*plot
	Columns        []string
	Rows           []row
}

type row struct {
	X, Algorithm, Solved string
	Colour               int
	Cells                []cell
}

type cell struct{ Value, Interval string }

// WritePage writes one HTML page, which holds no script and loads nothing.
func (o Outcome) WritePage(w io.Writer) error {
	layout, err := template.New("page").Funcs(template.FuncMap{
		"text": display.Text, "bytes": display.Bytes[int64], "count": display.Count[int64],
		"fixed":  func(number float64) string { return strconv.FormatFloat(number, 'f', 1, 64) },
		"colour": func(algorithm int) int { return algorithm % colours },
	}).Parse(pageTemplate)
	if err != nil {
		return err
	}
	faults := o.Faults()
	p := page{
		Outcome: o, Style: template.CSS(report.StyleSheet + styleSheet), Missing: o.missing(),
		Listed: faults[:min(len(faults), mostFaults)], Unlisted: max(0, len(faults)-mostFaults),
	}
	for e, experiment := range o.Experiments {
		p.Sections = append(p.Sections, newSection(experiment, o.Points[e], o.metrics()))
	}
	return layout.Execute(w, p)
}

func newSection(experiment Experiment, settings [][]Point, metrics []metric) section {
	s := section{Experiment: experiment, Columns: []string{"total"}}
	figures := []func(Point) estimate{Point.cost}
	for _, m := range metrics {
		s.Columns, figures = append(s.Columns, m.title), append(figures, func(p Point) estimate { return p.effort(m) })
	}
	for i, points := range settings {
		for algorithm, point := range points {
			if len(point.Runs) == 0 {
				continue
			}
			r := row{X: experiment.Settings[i].X, Algorithm: point.Algorithm, Colour: algorithm, Solved: fmt.Sprintf("%d of %d", point.count(isProved), len(point.Runs))}
			for _, figure := range figures {
				r.Cells = append(r.Cells, figure(point).cell())
			}
			s.Rows = append(s.Rows, r)
		}
		if anytime := anytimePlot(experiment, i, points); anytime != nil {
			s.Anytime = append(s.Anytime, anytime)
		}
	}
	s.Anytime = s.Anytime[max(0, len(s.Anytime)-mostAnytime):]
	if len(settings) > 1 {
		s.Plots = []*plot{sweepPlot("share solved", experiment, settings, Point.solved, false, 0, 1)}
		for i, figure := range figures {
			s.Plots = append(s.Plots, sweepPlot(s.Columns[i], experiment, settings, figure, i > 0))
		}
		s.Plots = slices.DeleteFunc(s.Plots, func(p *plot) bool { return p == nil })
	}
	return s
}

func (e estimate) cell() cell {
	spell := func(value float64) string {
		switch size := math.Abs(value); {
		case !isKnown(value):
			return "?"
		case size >= 1000:
			return humanize.Commaf(math.Round(10*value) / 10)
		default:
			return strconv.FormatFloat(value, 'g', 4, 64)
		}
	}
	switch {
	case !isKnown(e.value):
		return cell{Value: "–"}
	case math.IsNaN(e.low), e.low == e.high:
		return cell{Value: spell(e.value)}
	default:
		return cell{spell(e.value), spell(e.low) + " to " + spell(e.high)}
	}
}

func sweepPlot(title string, experiment Experiment, settings [][]Point, figure func(Point) estimate, logarithmic bool, alsoSpan ...float64) *plot {
	const mostTicks = 10
	places := experiment.places()
	x, curves := newScale(places, false, plotLeft, plotRight), make([]curve, len(settings[0]))
	for algorithm := range curves {
		c := &curves[algorithm]
		// The algorithms stand a little apart, so that equal figures do not hide each other.
		aside := (float64(algorithm) - float64(len(curves)-1)/2) * (x.high - x.low) / 20 / float64(max(len(curves), 6))
		for i, points := range settings {
			e := figure(points[algorithm])
			c.colour, c.xs, c.ys = algorithm, append(c.xs, places[i]+aside), append(c.ys, e)
			c.titles = append(c.titles, fmt.Sprintf("%s at %s: %s", points[algorithm].Algorithm, experiment.Settings[i].X, e.cell().Value))
		}
	}
	p := newPlot(title, curves, x, logarithmic, alsoSpan...)
	if p != nil {
		p.XTitle, p.XTicks = experiment.Axis, nil
		for i := 0; i < len(places); i += 1 + (len(places)-1)/mostTicks {
			p.XTicks = append(p.XTicks, tick{x.at(places[i]), experiment.Settings[i].X})
		}
	}
	return p
}

// anytimePlot returns nil for a setting at which no run had anything before its result.
func anytimePlot(experiment Experiment, setting int, points []Point) *plot {
	first, last, gradual := math.Inf(1), 0.0, false
	for _, point := range points {
		for _, run := range point.Runs {
			if len(run.History) > 0 {
				first, last, gradual = min(first, run.History[0].Seconds), max(last, run.Seconds), gradual || len(run.History) > 1
			}
		}
	}
	if !gradual || first <= 0 || last <= first {
		return nil
	}
	var curves []curve
	for algorithm, point := range points {
		costs, bounds := curve{colour: algorithm, steps: true}, curve{colour: algorithm, steps: true, dashed: true}
		for i := range moments + 1 {
			seconds := first * math.Pow(1.2*last/first, float64(i)/moments)
			cost, bound := point.totals(seconds)
			costs.xs, costs.ys = append(costs.xs, seconds), append(costs.ys, estimate{cost.value, cost.value, cost.value})
			bounds.xs, bounds.ys = costs.xs, append(bounds.ys, estimate{bound.value, bound.value, bound.value})
		}
		curves = append(curves, costs, bounds)
	}
	title := "best total and bound"
	if experiment.Axis != "" {
		title += ", " + experiment.Axis + " " + experiment.Settings[setting].X
	}
	p := newPlot(title, curves, newScale([]float64{first, 1.2 * last}, true, plotLeft, plotRight), false)
	if p != nil {
		p.XTitle = "seconds"
	}
	return p
}
