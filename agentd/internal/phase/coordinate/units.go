package coordinate

import (
	"math"
	"math/bits"

	"github.com/cecdpop/cecdpop/agentd/internal/factor"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

// units are the finer scales that shifting needs. A cost is a whole number of the run's scale times 2^bits in sweeps,
// and times 2^treeBits in the tables of a tree.
type units struct {
	bits, treeBits int
	magnitude      int64 // no total is further from 0, in the run's scale
	constraints    int64
}

func newUnits(census codec.Echo, decimals int) units {
	const mostBits, room = 8, 48
	u := units{magnitude: census.Magnitude * int64(math.Pow10(decimals)), constraints: max(1, census.Constraints)}
	u.bits = max(0, min(mostBits, room-bits.Len64(uint64(u.magnitude))))
	return u
}

// ceiling keeps the sum of all vectors far from overflowing. No vector needs to be above the range of the totals.
func (u units) ceiling(vectors int64) int64 {
	return min(1<<58/max(1, vectors), 2*(u.magnitude+1)<<u.bits)
}

// priceCeiling is the ceiling where sums are priced. What all variables could pay may be far above any total.
func (u units) priceCeiling(vectors int64) int64 {
	const room = 1 << 16
	return int64(min(1<<58/float64(max(1, vectors)), float64(2*(u.magnitude+1)<<u.bits)*room))
}

// fineEnough returns the fewest bits at which rounding the vectors costs the bound little. More would widen the cells.
func (u units) fineEnough() (treeBits int) {
	const usualCost = 192
	for treeBits < u.bits && u.magnitude<<treeBits/u.constraints < usualCost {
		treeBits++
	}
	return treeBits
}

// below returns the total, with more bits, that a total must be below to be below best without them.
func below(best int64, bits int) int64 {
	if best == table.Infinite {
		return best
	}
	return (best-1)<<bits + 1
}

// roundUp takes the bits off a bound.
func roundUp(bound int64, bits int) int64 {
	if !factor.Allowed(bound) {
		return table.Infinite
	}
	return -(-bound >> bits)
}
