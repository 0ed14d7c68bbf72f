package client

import (
	"slices"
	"testing"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/shard"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/dcop/gen"
)

func TestOnlyATreeThatTheRunBeginsWithIsPlannedForPlacement(t *testing.T) {
	narrow, wide := gen.Random{Variables: 12, Domain: 3, Density: 0.4}, gen.Random{Variables: 40, Domain: 5, Density: 0.6}
	for _, c := range []struct {
		settings  gen.Random
		algorithm string
		planned   bool
	}{{narrow, "auto", true}, {wide, "auto", false}, {wide, "dpop", true}} {
		problem, err := c.settings.Generate()
		if err != nil {
			t.Fatal(err)
		}
		planned, err := plan(t.Context(), problem.Whole(), solve.Options{Algorithm: c.algorithm, MaxMemory: 1 << 30})
		directory, weights := placeAgents(problem.Whole(), planned)
		knowsTables := slices.ContainsFunc(weights, func(w shard.Weight) bool { return w.Crossing > 0 })
		if (err == nil) != c.planned || knowsTables != c.planned || len(slices.Concat(directory...)) != c.settings.Variables {
			t.Errorf("%+v: got %v, %v, %v", c, directory, weights, err)
		}
	}
}
