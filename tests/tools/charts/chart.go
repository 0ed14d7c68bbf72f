package main

import (
	"bytes"
	"fmt"
	"image/color"
	"math"
	"os"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// Sizes in points.
const (
	width, height = 840, 450
	headHeight    = 30
	legendStep    = 70
)

// Series often coincide, so each has its own marker, and later ones are smaller.
var algorithms = []struct {
	name   string
	color  color.Color
	marker draw.GlyphDrawer
	radius vg.Length
}{
	{"dpop", color.RGBA{0x77, 0x77, 0x77, 0xff}, draw.SquareGlyph{}, 5},
	{"bfs", color.RGBA{0xcc, 0x79, 0xa7, 0xff}, draw.CrossGlyph{}, 5.5},
	{"brc", color.RGBA{0x00, 0x9e, 0x73, 0xff}, draw.TriangleGlyph{}, 5},
	{"cec", color.RGBA{0xd5, 0x5e, 0x00, 0xff}, draw.RingGlyph{}, 3.5},
	{"auto", color.RGBA{0x00, 0x60, 0xb0, 0xff}, draw.CircleGlyph{}, 2.3},
}

type panel struct {
	title string
	value func(record) (float64, bool)
	// logarithmic panels draw zero at one.
	logarithmic bool
}

func column(name string, scale float64) func(record) (float64, bool) {
	return func(r record) (float64, bool) {
		value, known := r.number(name)
		return value * scale, known
	}
}

func shareSolved(r record) (float64, bool) {
	solved, _ := r.number("solved")
	tried, known := r.number("tried")
	return 100 * solved / tried, known
}

var panels = [][]panel{
	{{"time (ms)", column("seconds", 1000), true}, {"messages", column("messages", 1), true}, {"bytes", column("bytes", 1), true}},
	{{"UTIL and search rows (0 is drawn at 1)", column("rows", 1), true}, {"tree height", column("height", 1), false}, {"solved within the limit (%)", shareSolved, false}},
}

func drawChart(path string, points []record) error {
	plot.DefaultFont = font.Font{Typeface: "Liberation", Variant: "Sans"}
	plots := make([][]*plot.Plot, len(panels))
	for i, row := range panels {
		for _, panel := range row {
			p, err := panel.plot(points)
			if err != nil {
				return err
			}
			plots[i] = append(plots[i], p)
		}
	}
	image := vgimg.New(width, height)
	page := draw.New(image)
	drawHead(page, fmt.Sprintf("%s, %s: medians", points[0]["experiment"], points[0]["instances"]))
	tiles := draw.Tiles{Rows: len(panels), Cols: len(panels[0]), PadX: 18, PadY: 12, PadTop: headHeight + 6, PadBottom: 6, PadLeft: 8, PadRight: 12}
	for i, row := range plot.Align(plots, tiles, page) {
		for j, canvas := range row {
			plots[i][j].Draw(canvas)
		}
	}
	var png bytes.Buffer
	if _, err := (vgimg.PngCanvas{Canvas: image}).WriteTo(&png); err != nil {
		return err
	}
	return os.WriteFile(path, png.Bytes(), 0o666)
}

// drawHead draws the title and one legend for all panels.
func drawHead(page draw.Canvas, title string) {
	style := plot.New().Title.TextStyle
	style.XAlign, style.YAlign, style.Font.Size = draw.XLeft, draw.YCenter, 14
	const y = height - headHeight/2
	page.FillText(style, vg.Point{X: 12, Y: y}, title)
	for i, a := range algorithms {
		x := vg.Length(width - legendStep*(len(algorithms)-i))
		page.StrokeLine2(draw.LineStyle{Color: a.color, Width: 1.2}, x-11, y, x+11, y)
		page.DrawGlyph(draw.GlyphStyle{Color: a.color, Shape: a.marker, Radius: a.radius}, vg.Point{X: x, Y: y})
		page.FillText(style, vg.Point{X: x + 15, Y: y + 2}, a.name)
	}
}

func (panel panel) plot(points []record) (*plot.Plot, error) {
	p := plot.New()
	p.Title.Text, p.X.Label.Text = panel.title, points[0]["axis"]
	p.Title.Padding = 6
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 0xe4}, color.Gray{Y: 0xe4}
	p.Add(grid)
	for _, a := range algorithms {
		series := panel.series(points, a.name)
		if len(series) == 0 {
			continue
		}
		line, markers, err := plotter.NewLinePoints(series)
		if err != nil {
			return nil, err
		}
		line.Color, line.Width = a.color, 1.2
		markers.GlyphStyle = draw.GlyphStyle{Color: a.color, Shape: a.marker, Radius: a.radius}
		p.Add(line, markers)
	}
	markSettings(&p.X, points)
	if panel.logarithmic {
		markDecades(&p.Y)
	} else {
		markRoundNumbers(&p.Y)
	}
	return p, nil
}

func (panel panel) series(points []record, algorithm string) (series plotter.XYs) {
	for _, point := range points {
		x, _ := point.number("x")
		if y, known := panel.value(point); known && point["algorithm"] == algorithm {
			if panel.logarithmic && y == 0 {
				y = 1
			}
			series = append(series, plotter.XY{X: x, Y: y})
		}
	}
	return series
}

// markSettings puts a tick at each setting that any algorithm tried.
func markSettings(axis *plot.Axis, points []record) {
	var ticks plot.ConstantTicks
	for _, point := range points {
		x, _ := point.number("x")
		if tick := (plot.Tick{Value: x, Label: point["x"]}); !slices.Contains(ticks, tick) {
			ticks, axis.Min, axis.Max = append(ticks, tick), min(axis.Min, x), max(axis.Max, x)
		}
	}
	axis.Tick.Marker = ticks
}

func markDecades(axis *plot.Axis) {
	first, last := 0, 1
	if axis.Min <= axis.Max {
		first = int(math.Floor(math.Log10(axis.Min)))
		last = max(int(math.Ceil(math.Log10(axis.Max))), first+1)
	}
	var ticks plot.ConstantTicks
	for exponent := first; exponent <= last; exponent++ {
		thousands := min(max(exponent, 0)/3, 3)
		label := fmt.Sprint(math.Pow10(exponent-3*thousands)) + []string{"", "k", "M", "G"}[thousands]
		ticks = append(ticks, plot.Tick{Value: math.Pow10(exponent), Label: label})
	}
	axis.Scale, axis.Tick.Marker, axis.Min, axis.Max = plot.LogScale{}, ticks, math.Pow10(first), math.Pow10(last)
}

func markRoundNumbers(axis *plot.Axis) {
	const mostSteps = 6
	step := 1.0
	for _, step = range []float64{1, 2, 5, 10, 25} {
		if axis.Max <= mostSteps*step {
			break
		}
	}
	axis.Min, axis.Max = 0, step*math.Ceil(max(axis.Max, 1)/step)
	var ticks plot.ConstantTicks
	for value := 0.0; value <= axis.Max; value += step {
		ticks = append(ticks, plot.Tick{Value: value, Label: fmt.Sprint(value)})
	}
	axis.Tick.Marker = ticks
}
