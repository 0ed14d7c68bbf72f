package device

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/dcop"
)

// Hub runs a whole, valid problem that follows sensors or leaves agents to devices. Its tables take memory from pool.
func Hub(ctx context.Context, problem *dcop.Problem, options solve.Options, pool *memory.Pool) (*solve.Result, error) {
	share, err := hubShare(problem, options)
	if err != nil {
		return nil, err
	}
	return takePart(ctx, Config{Share: share, Hub: true, Pool: pool}, options)
}

func hubShare(problem *dcop.Problem, options solve.Options) (Share, error) {
	agents, external := setOf(problem.Agents()), setOf(options.External)
	for _, agent := range options.External {
		if !agents[agent] {
			return Share{}, &dcop.OptionError{Option: "External", Err: fmt.Errorf("the problem has no agent %q to leave to a device; it has %s", agent, listNames(problem.Agents()))}
		}
	}
	switch len(external) {
	case 0:
		return Share{Host: options.Host(problem.Whole())}, nil
	case len(agents):
		return Share{}, &dcop.OptionError{Option: "External", Err: errors.New("every agent is external, so there is nothing to host; devices can solve together by themselves")}
	default:
		guests := slices.DeleteFunc(slices.Clone(problem.Variables), func(v dcop.Variable) bool { return v.External || !external[v.Owner()] })
		return Share{Host: options.Host(hostedPart(problem, external)), Guests: guests}, nil
	}
}

// hostedPart returns the part of all agents that are not external. It has every sensor, so that the hub
// hears the readings also for a device that is away.
func hostedPart(problem *dcop.Problem, external map[string]bool) *dcop.Part {
	const hosted, left = "hosted", "left"
	part := problem.Split(func(agent string) string {
		if external[agent] {
			return left
		}
		return hosted
	})[hosted]
	known := map[string]bool{}
	for _, variable := range part.Problem.Variables {
		known[variable.Name] = true
	}
	for _, variable := range problem.Variables {
		if variable.External && !known[variable.Name] {
			part.Problem.Variables = append(part.Problem.Variables, variable)
		}
	}
	return part
}
