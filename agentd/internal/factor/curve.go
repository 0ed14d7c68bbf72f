package factor

import (
	"math"
	"sort"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
)

// Curve is the cost of a priced sum as a function of its total. The nodes of a process share it.
// Floats only steer the search: what goes into a bound or a total is whole, and rounded to the safe side.
type Curve struct {
	// Spread is by how much the costs of its allowed totals can differ.
	Spread float64

	sum     *model.Sum
	source  *Source
	allowed []stretch
	hull    []corner // of the lower convex hull, from the lowest total to the highest
}

// stretch is a step that is not forbidden.
type stretch struct{ first, last, cost int64 }

type corner struct {
	total, cost float64
	slope       float64 // towards the next, and infinite at the last
}

// Curve returns the curve of one of the node's sums.
func (g *Graph) Curve(sum *model.Sum) *Curve {
	s := g.source
	if s.curves[sum] != nil {
		return s.curves[sum]
	}
	c := &Curve{sum: sum, source: s}
	s.curves[sum] = c
	lowest, highest := math.Inf(1), math.Inf(-1)
	for i, step := range sum.Steps {
		if step.Cost.IsForbidden() {
			continue
		}
		next := stretch{step.From, sum.Highest, s.units(step.Cost)}
		if i+1 < len(sum.Steps) {
			next.last = sum.Steps[i+1].From - 1
		}
		c.allowed = append(c.allowed, next)
		c.extendHull(float64(next.first), float64(next.cost))
		if next.last > next.first {
			c.extendHull(float64(next.last), float64(next.cost))
		}
		lowest, highest = min(lowest, float64(next.cost)), max(highest, float64(next.cost))
	}
	c.Spread = max(0, highest-lowest)
	return c
}

func (c *Curve) extendHull(total, cost float64) {
	for count := len(c.hull); count > 0; count-- {
		last := &c.hull[count-1]
		last.slope = (cost - last.cost) / (total - last.total)
		if count == 1 || c.hull[count-2].slope < last.slope {
			break
		}
		c.hull = c.hull[:count-1]
	}
	c.hull = append(c.hull, corner{total, cost, math.Inf(1)})
}

// Slope returns that of the hull at a total. It is infinite beyond the allowed ones.
func (c *Curve) Slope(total float64) float64 {
	after := sort.Search(len(c.hull), func(i int) bool { return c.hull[i].total > total })
	if after == 0 {
		return math.Inf(-1)
	}
	if after > 1 && c.hull[after-1].total == total {
		after--
	}
	return c.hull[after-1].slope
}

// Pulled returns the augmented Lagrangian at a total, and its slope there. That is the lowest, over the points of the
// hull, of their cost plus the price of the way from there to the total, plus half the pull for its square.
func (c *Curve) Pulled(total, price, pull float64) (cost, slope float64) {
	if len(c.hull) == 0 {
		return 0, 0
	}
	after := sort.Search(len(c.hull), func(i int) bool { return c.hull[i].slope >= price+pull*(total-c.hull[i].total) })
	point, cost := c.hull[after].total, c.hull[after].cost
	if after > 0 {
		before := c.hull[after-1]
		point = min(point, total+(price-before.slope)/pull)
		cost = before.cost + before.slope*(point-before.total)
	}
	way := total - point
	return cost + way*(price+pull*way/2), price + pull*way
}

// Nearest returns the cost of the allowed total that is nearest to some total, and how far away that is.
func (c *Curve) Nearest(total int64) (cost float64, distance int64) {
	after := sort.Search(len(c.allowed), func(i int) bool { return c.allowed[i].last >= total })
	distance = math.MaxInt64
	if after < len(c.allowed) {
		cost, distance = float64(c.allowed[after].cost), max(0, c.allowed[after].first-total)
	}
	if after > 0 && total-c.allowed[after-1].last < distance {
		cost, distance = float64(c.allowed[after-1].cost), total-c.allowed[after-1].last
	}
	return cost, distance
}

// Lowest returns at most the lowest cost of a total less its price, or table.Infinite if no total is allowed.
func (c *Curve) Lowest(price float64) int64 {
	lowest := int64(table.Infinite)
	for _, s := range c.allowed {
		lowest = min(lowest, s.cost+min(AtMost(-price, s.first), AtMost(-price, s.last)))
	}
	return lowest
}

// AddTo adds the cost of a total to the price of an assignment.
func (c *Curve) AddTo(price *Price, total int64) {
	if cost := c.sum.Price(total); cost.IsForbidden() {
		price.Broken++
	} else {
		price.Total, price.Exact = price.Total+c.source.units(cost), price.Exact.Add(cost)
	}
}

// AtMost returns a whole number that is just not above a product, however that was rounded. The amount is below 2^53.
func AtMost(price float64, amount int64) int64 {
	product := float64(price * float64(amount))
	return int64(math.Floor(product - math.Abs(product)/(1<<50)))
}
