package phase

import (
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// Switching counts the variables that leave the values that they had, and what that costs under either objective.
type Switching struct {
	Changes int64
	Cost    dcop.Cost
}

// ReadSwitching takes it from a message, which has none if nothing changes.
func ReadSwitching(wire *codec.Switching) (Switching, error) {
	if wire == nil {
		return Switching{}, nil
	}
	cost, err := dcop.ParseCost(wire.Cost)
	if err != nil || !ValidCount(wire.Changes) || cost.Compare(dcop.Cost{}) < 0 || cost.Compare(dcop.Whole(dcop.MaxTotal)) > 0 {
		return Switching{}, ErrInvalid
	}
	return Switching{wire.Changes, cost}, nil
}

// Wire undoes [ReadSwitching].
func (s Switching) Wire() *codec.Switching {
	if s.Changes == 0 {
		return nil
	}
	return &codec.Switching{Changes: s.Changes, Cost: s.Cost.String()}
}

// Add returns the sum of two.
func (s Switching) Add(other Switching) Switching {
	return Switching{s.Changes + other.Changes, s.Cost.Add(other.Cost)}
}
