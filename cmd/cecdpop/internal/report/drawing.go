package report

import (
	"fmt"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/dustin/go-humanize"

	"github.com/cecdpop/cecdpop/internal/display"
)

const (
	// A tree of up to wholeTreeNodes is drawn whole. Of a larger one, the foldedTreeNodes largest tables are drawn.
	wholeTreeNodes  = 120
	foldedTreeNodes = 24
	// maxCurves bounds the cross and back edges that are drawn. More only blot the page.
	maxCurves = 600
	// shades is the number of fill colours in the style sheet.
	shades = 5
)

// Sizes in pixels.
const (
	boxHeight   = 30
	pageWidth   = 1000
	boxPadding  = 10
	letterWidth = 6.7
	maxLetters  = 14
	margin      = 16
	// A tree shrinks to fit the page, but not below this share of its size: then it scrolls.
	leastScale = 0.7
)

// drawing is the pseudo-tree, laid out.
type drawing struct {
	Width, Height, LeastWidth float64
	Nodes                     []*drawnNode
	Branches                  []branch
	Curves                    []curve
	// CurveOpacity fades the curves as they grow in number.
	CurveOpacity float64
	// Partial says that nodes are left out, and CurvesLeftOut counts the edges between drawn nodes that are.
	Partial       bool
	CurvesLeftOut int
}

type drawnNode struct {
	*box
	Label, Size string
	Width, Left float64
	Shade       int
	// Curves are those at this node, drawn again on top while the pointer is over it.
	Curves []curve
}

// branch is a tree edge, or a path along which Skipped nodes are left out.
type branch struct {
	Path           string
	Skipped        int
	LabelX, LabelY float64
}

type curve struct {
	Path  string
	Cross bool
}

func newDrawing(f forest) *drawing {
	if !f.hasTree() {
		return nil
	}
	d := &drawing{Partial: len(f.vertices) > wholeTreeNodes}
	wanted := f.vertices
	if d.Partial {
		wanted = f.heaviest(foldedTreeNodes)
	}
	roots := f.fold(wanted)
	whole, levels := spread(roots)
	levelHeight := min(max(600/float64(levels), 40), 76)
	if d.Partial {
		levelHeight = max(levelHeight, 54) // room for the labels on branches
	}
	d.place(roots, &box{X: margin - whole.left, Y: margin - levelHeight}, levelHeight)
	d.Width, d.Height = whole.right-whole.left+2*margin, float64(levels-1)*levelHeight+boxHeight+2*margin
	d.shade()
	d.connect()
	d.LeastWidth = d.Width * leastScale
	return d
}

// spread arranges the boxes with the widest gap that fits the page, and returns the room that they take.
func spread(roots []*box) (whole span, levels int) {
	for _, gap := range []float64{64, 40, 24, 12, 6} {
		outline := arrange(roots, func(b *box) float64 { return boxWidth(b) + gap })
		whole, levels = span{}, len(outline)
		for _, s := range outline {
			whole = span{min(whole.left, s.left), max(whole.right, s.right)}
		}
		if whole.right-whole.left <= pageWidth {
			break
		}
	}
	return whole, levels
}

func (d *drawing) place(boxes []*box, parent *box, levelHeight float64) {
	for _, b := range boxes {
		b.X, b.Y = b.X+parent.X, parent.Y+levelHeight
		width := boxWidth(b)
		d.Nodes = append(d.Nodes, &drawnNode{box: b, Label: label(b), Size: sizeLabel(b), Width: width, Left: b.X - width/2})
		if parent.vertex != nil {
			bottom := parent.Y + boxHeight
			middle := (bottom + b.Y) / 2
			path := fmt.Sprintf("M%.0f %.0fC%.0f %.0f %.0f %.0f %.0f %.0f", parent.X, bottom, parent.X, middle, b.X, middle, b.X, b.Y)
			d.Branches = append(d.Branches, branch{Path: path, Skipped: b.Skipped, LabelX: b.X + 4, LabelY: b.Y - 4})
		}
		d.place(b.children, b, levelHeight)
	}
}

// shade colours the nodes by their rows, on a logarithmic scale.
func (d *drawing) shade() {
	most := int64(2)
	for _, node := range d.Nodes {
		most = max(most, node.Rows)
	}
	for _, node := range d.Nodes {
		node.Shade = int(math.Round((shades - 1) * math.Log(float64(max(node.Rows, 1))) / math.Log(float64(most))))
	}
}

// connect draws the cross edges between drawn nodes, and then the back edges. It widens the drawing to hold them.
func (d *drawing) connect() {
	byName := map[string]*drawnNode{}
	for _, node := range d.Nodes {
		byName[node.Variable] = node
	}
	for _, cross := range []bool{true, false} {
		for _, from := range d.Nodes {
			for _, edge := range from.Edges {
				switch to := byName[edge.To]; {
				case to == nil || edge.Cross != cross:
				case len(d.Curves) == maxCurves:
					d.CurvesLeftOut++
				default:
					c := curve{d.bend(from, to, cross), cross}
					d.Curves, from.Curves, to.Curves = append(d.Curves, c), append(from.Curves, c), append(to.Curves, c)
				}
			}
		}
	}
	d.CurveOpacity = min(max(4/math.Sqrt(float64(len(d.Curves)+1)), 0.2), 0.9)
}

// bend returns a curve that sags below a cross edge's ends, or swings to the right of a back edge's.
func (d *drawing) bend(from, to *drawnNode, cross bool) string {
	x1, y1, x2, y2 := from.X, from.Y+boxHeight, to.X, to.Y+boxHeight
	viaX, viaY := (x1+x2)/2, max(y1, y2)+min(20+math.Abs(x1-x2)/5, 110)
	if !cross {
		x1, y1, x2, y2 = from.X+from.Width/2, from.Y+boxHeight/2, to.X+to.Width/2, to.Y+boxHeight/2
		viaX, viaY = max(x1, x2)+min(20+math.Abs(y1-y2)/3, 300), (y1+y2)/2
	}
	// A quadratic curve goes at most half of the way to its control point.
	d.Width, d.Height = max(d.Width, (max(x1, x2)+viaX)/2+margin), max(d.Height, (max(y1, y2)+viaY)/2+margin)
	return fmt.Sprintf("M%.0f %.0fQ%.0f %.0f %.0f %.0f", x1, y1, viaX, viaY, x2, y2)
}

// label shortens a name in the middle, since names mostly differ at their ends.
func label(b *box) string {
	letters := []rune(display.Text(b.Variable))
	if len(letters) <= maxLetters {
		return string(letters)
	}
	return string(letters[:maxLetters/2]) + "…" + string(letters[len(letters)-maxLetters/2+1:])
}

func sizeLabel(b *box) string {
	number, prefix := humanize.ComputeSI(float64(b.Rows))
	text := strings.TrimSuffix(fmt.Sprintf("%.1f", number), ".0") + prefix
	if b.Parent == "" {
		text = "root"
	}
	if b.Folded > 0 {
		text += " ▾" + display.Count(b.Folded)
	}
	return text
}

func boxWidth(b *box) float64 {
	const firstWideLetter = 0x2e80 // from here on most scripts take two columns
	columns := 0
	for _, letter := range label(b) {
		columns++
		if letter >= firstWideLetter {
			columns++
		}
	}
	return math.Ceil(letterWidth*max(float64(columns), 0.85*float64(utf8.RuneCountInString(sizeLabel(b))), 3) + boxPadding)
}
