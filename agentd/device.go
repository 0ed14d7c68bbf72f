package agentd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/device"
	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/dcop"
)

// ErrNameTaken means that an older process runs one of the same agents in the same run.
var ErrNameTaken = device.ErrNameTaken

// Join runs the agents of one part, together with the other processes that join the run of the same name on
// the same NATS server. It returns the values of the part's own variables and the total of the whole problem.
// Options.Conn and Options.Run are required, and Algorithm and Root must be the same for all.
//
// The processes may start in any order and may restart. Join waits for them until ctx ends; the result is then
// [Unknown], and its reason names who was missing. A constraint on the variables of several agents must be in the
// part of each. If parts disagree, Join returns an error.
func Join(ctx context.Context, part *dcop.Part, options Options) (*Result, error) {
	if len(options.External) > 0 {
		return nil, errors.New("a part leaves all other agents to others; External is for Solve")
	}
	root := options.Root // which may be far from this part
	options.Root = ""
	options, err := options.resolve(part.Problem)
	if err != nil {
		return nil, err
	}
	if err := validatePart(part); err != nil {
		return nil, err
	}
	options.Root = root
	return takePart(ctx, device.Config{Host: host.Config{Part: part}}, options)
}

func validatePart(part *dcop.Part) error {
	if len(part.Agents) == 0 {
		return errors.New("the part names no agent")
	}
	owners := setOf(part.Problem.Agents())
	for _, agent := range part.Agents {
		if !owners[agent] {
			return fmt.Errorf("agent %q owns no variable of its part", agent)
		}
	}
	for _, tie := range part.Ties {
		if min(tie[0], tie[1]) < 0 || max(tie[0], tie[1]) >= len(part.Problem.Variables) {
			return fmt.Errorf("the tie %v names a variable that the part does not have", tie)
		}
	}
	// A constraint counts only in the parts of its variables' owners, so this one would be ignored in silence.
	own := setOf(part.Agents)
	for _, constraint := range part.Problem.Constraints {
		mine, theirs := false, false
		for _, index := range constraint.Scope {
			if variable := part.Problem.Variables[index]; !variable.External {
				mine, theirs = mine || own[variable.Owner()], theirs || !own[variable.Owner()]
			}
		}
		if theirs && !mine {
			return fmt.Errorf("constraint %q is only on the variables of other agents; it belongs in their parts", constraint.Name)
		}
	}
	return nil
}

// solveWithDevices is [Solve] for a run that follows sensors or leaves agents to devices. The options are resolved.
func solveWithDevices(ctx context.Context, problem *dcop.Problem, options Options) (*Result, error) {
	agents, external := setOf(problem.Agents()), setOf(options.External)
	for _, agent := range options.External {
		if !agents[agent] {
			return nil, fmt.Errorf("the problem has no agent %q to leave to a device; it has %s", agent, device.ListNames(problem.Agents()))
		}
	}
	config := device.Config{Hub: true}
	switch len(external) {
	case 0:
		config.Host.Part = problem.Whole()
	case len(agents):
		return nil, errors.New("every agent is external, so there is nothing to host; devices can solve together by themselves")
	default:
		config.Host.Part = hostedPart(problem, external)
		config.Guests = slices.DeleteFunc(slices.Clone(problem.Variables), func(v dcop.Variable) bool { return v.External || !external[v.Owner()] })
	}
	return takePart(ctx, config, options)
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

func takePart(ctx context.Context, config device.Config, options Options) (*Result, error) {
	if options.Conn == nil || options.Run == "" {
		return nil, errors.New("a run that devices take part in needs a NATS connection and a run name")
	}
	config.Conn, config.Run, config.Follow, config.Warn = options.Conn, options.Run, options.Follow, options.Warn
	config.MaxMemory, config.MaxMessage = options.MaxMemory, max(options.MaxMemory, minMessageLimit)
	config.Pool = cmp.Or(options.pool, memory.NewPool(options.MaxMemory))
	config.Host.Algorithm, config.Host.Root, config.Host.Trace = string(options.Algorithm), options.Root, options.Trace
	if options.Progress != nil {
		config.Host.OnPhase, config.Host.OnOutcome = progressCallbacks(options.Progress)
	}
	convert := func(share device.Result) *Result {
		result := newResult(config.Host.Part.Problem.Objective, options.Algorithm, share.Elapsed, share.Report.Outcome, share.Report)
		result.Readings = share.Readings
		return result
	}
	if options.OnResult != nil {
		config.OnResult = func(share device.Result) { options.OnResult(convert(share)) }
	}
	share, err := device.Run(ctx, config)
	if err != nil {
		return nil, err
	}
	if outcome := &share.Report.Outcome; !outcome.Final {
		outcome.Reason = stopReason(ctx)
		if len(share.Missing) > 0 {
			outcome.Reason += " while waiting for " + device.ListNames(share.Missing)
		}
	}
	return convert(share), nil
}

// publishValues tells observers the values that a run decided. The result stands even if they cannot be told.
func publishValues(conn *nats.Conn, run string, values dcop.Assignment) {
	_ = device.Publish(conn, run, values, nil)
}

func setOf(names []string) map[string]bool {
	set := make(map[string]bool, len(names))
	for _, name := range names {
		set[name] = true
	}
	return set
}
