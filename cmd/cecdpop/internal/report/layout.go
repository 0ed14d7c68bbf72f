package report

import "math"

// span is the room that a subtree takes at one level.
type span struct{ left, right float64 }

// arrange sets the X of each box, relative to its parent's, so that subtrees stand side by side as close as their
// outlines allow and are centred on zero. It returns their joint outline, one span for each level.
func arrange(boxes []*box, width func(*box) float64) (outline []span) {
	for _, b := range boxes {
		half := width(b) / 2
		own := append([]span{{-half, half}}, arrange(b.children, width)...)
		b.X = 0
		for level := range min(len(own), len(outline)) {
			b.X = math.Max(b.X, outline[level].right-own[level].left)
		}
		for level, s := range own {
			if level == len(outline) {
				outline = append(outline, span{left: s.left + b.X})
			}
			outline[level].right = s.right + b.X
		}
	}
	if len(boxes) == 0 {
		return nil
	}
	middle := boxes[len(boxes)-1].X / 2
	for _, b := range boxes {
		b.X -= middle
	}
	for level := range outline {
		outline[level].left -= middle
		outline[level].right -= middle
	}
	return outline
}
