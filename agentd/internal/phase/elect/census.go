package elect

import (
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

func ownCensus(local *model.Local, rules *Rules) codec.Echo {
	census := codec.Echo{Nodes: 1, Memory: rules.Memory}
	if rules.Version >= codec.AnytimeVersion {
		census.Version, census.Gap, census.Hinted = rules.Version, rules.Gap, local.Hint != model.NoValue
	}
	for _, c := range local.Constraints {
		if local.Counts(c) {
			census.Constraints++
			census.Magnitude = model.AddCapped(census.Magnitude, c.Magnitude)
			census.Decimals = max(census.Decimals, int64(c.Decimals))
			census.Hard = census.Hard || c.Hard
		}
	}
	if cost := rules.SwitchCost; cost != (dcop.Cost{}) {
		census.Constraints++
		census.Magnitude = model.AddCapped(census.Magnitude, cost.Scale(0)+1)
		census.Decimals = max(census.Decimals, int64(cost.Decimals()))
	}
	for _, term := range local.Terms {
		census.Priced = true
		if term.Previous == model.Nobody {
			census.Constraints++
			census.Magnitude = model.AddCapped(census.Magnitude, term.Magnitude)
			census.Decimals = max(census.Decimals, int64(term.Decimals))
		}
	}
	for i := range local.Neighbours {
		census.Spread = census.Spread || local.Neighbours[i].Digests != nil
	}
	return census
}

// supported reports whether arc consistency would leave a node all its values, if its neighbours kept theirs.
func supported(local *model.Local, meter *phase.Meter) bool {
	if !slices.ContainsFunc(local.Constraints, func(c *model.Constraint) bool { return c.Hard }) {
		return true
	}
	live := slices.Clone(local.Live)
	meter.Count(local.KeepSupported(live))
	return slices.Equal(live, local.Live)
}

func addCensus(sum, other *codec.Echo) {
	sum.Nodes = model.AddCapped(sum.Nodes, other.Nodes)
	sum.Constraints = model.AddCapped(sum.Constraints, other.Constraints)
	sum.Magnitude = model.AddCapped(sum.Magnitude, other.Magnitude)
	sum.Decimals = max(sum.Decimals, other.Decimals)
	sum.Hard = sum.Hard || other.Hard
	sum.Spread = sum.Spread || other.Spread
	sum.Memory = min(sum.Memory, other.Memory)
	sum.Version = min(sum.Version, other.Version)
	sum.Gap = min(sum.Gap, other.Gap)
	sum.Hinted = sum.Hinted || other.Hinted
	sum.Priced = sum.Priced || other.Priced
	sum.Supported = sum.Supported && other.Supported
}

// ValidCensus reports whether a census from a message is safe to work with.
func ValidCensus(census *codec.Echo) bool {
	return census.Nodes > 0 && census.Memory > 0 && min(census.Constraints, census.Magnitude, census.Decimals, census.Gap) >= 0 &&
		max(census.Constraints, census.Magnitude) <= 2*dcop.MaxTotal
}
