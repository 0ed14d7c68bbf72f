package coordinate

import (
	"fmt"
	"math/bits"

	"github.com/cecdpop/cecdpop/agentd/internal/factor"
	"github.com/cecdpop/cecdpop/codec"
)

const (
	// MaxNoiseBits is the most bits that a [Judge] adds to the costs.
	MaxNoiseBits = 30
	// judgedEvery is how many cycles pass at most before the nodes may forget their values.
	judgedEvery = 256
)

// Judge keeps the best of an incomplete algorithm's cycles. It has no bound, so it proves nothing.
type Judge struct {
	standing *standing
	units    units
	cycles   int64
}

// NewJudge returns the judge of so many cycles, and the message that begins them.
func NewJudge(goal Goal, census codec.Echo, cycles int64) (*Judge, *codec.Begin) {
	const room, mostArity = 56, 64
	j := &Judge{standing: newStanding(goal, census), cycles: cycles}
	j.units = newUnits(census, j.standing.scale.Decimals)
	vectors := census.Constraints + mostArity
	j.units.bits = max(0, min(MaxNoiseBits, room-bits.Len64(uint64(j.units.magnitude))-bits.Len64(uint64(vectors))))
	return j, &codec.Begin{
		Units:   codec.Units{Decimals: int64(j.standing.scale.Decimals), Bits: int64(j.units.bits)},
		Ceiling: j.units.ceiling(vectors), Noise: (1<<j.units.bits - 1) / census.Nodes,
	}
}

// Take returns what the nodes must hear of a cycle's total, or nil.
func (j *Judge) Take(cycle int64, total factor.Price) (*codec.Judged, error) {
	s, judged, adopted := j.standing, &codec.Judged{Cycle: cycle}, false
	if claimed := total.Total >> j.units.bits; total.Broken == 0 && claimed < s.best {
		var err error
		adopted, err = s.offer(total.Exact, claimed)
		if err != nil {
			return nil, err
		}
	}
	switch {
	case cycle == j.cycles:
		reason := fmt.Sprintf("this is the best of %d cycles, and the algorithm proves nothing", cycle)
		if s.cost == nil {
			reason = fmt.Sprintf("each assignment of %d cycles broke a hard constraint", cycle)
		}
		judged.Result = s.stop(reason)
		judged.Result.Cause = codec.CauseCycles
	case adopted:
		judged.Result = s.result()
	case cycle%judgedEvery != judgedEvery-1:
		return nil, nil
	default:
		return judged, nil
	}
	judged.Result.Adopt = adopted
	return judged, nil
}
