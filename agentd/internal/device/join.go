package device

import (
	"context"
	"errors"
	"fmt"

	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// Join runs the agents of one part, whose problem is valid, together with the other processes of the run.
func Join(ctx context.Context, part *dcop.Part, options solve.Options) (*solve.Result, error) {
	if err := validatePart(part); err != nil {
		return nil, errkind.Mark(dcop.ErrInvalidProblem, err)
	}
	return takePart(ctx, Config{Share: Share{Host: options.Host(part)}, Pool: memory.NewPool(options.MaxMemory)}, options)
}

// takePart completes a configuration from the options, and runs it.
func takePart(ctx context.Context, config Config, options solve.Options) (*solve.Result, error) {
	if options.Conn == nil {
		return nil, &dcop.OptionError{Option: "Conn", Err: errUnreachable}
	}
	if options.Run == "" {
		return nil, &dcop.OptionError{Option: "Run", Err: errUnreachable}
	}
	config.Conn, config.Run, config.Follow, config.Warn = options.Conn, options.Run, options.Follow, options.Warn
	config.Nearest, config.ChangesOnly, config.OnJoin = options.Nearest, options.ChangesOnly, options.OnJoin
	config.Following, config.Current = options.Following, options.Current
	config.MaxMemory, config.MaxMessage = options.MaxMemory, options.MaxMessage()
	convert := func(share Result) *solve.Result {
		result := solve.NewResult(share.Objective, options.Algorithm, share.Elapsed, share.History, share.Report.Outcome, share.Report)
		result.Readings, result.Held = share.Readings, share.Held
		if switching := share.Report.Outcome.Switching; share.Steady && result.Cost != nil {
			result.Changes = &switching.Changes
			if free := (dcop.Cost{}); switching.Cost != free || options.SwitchCost != free {
				result.SwitchCost = &switching.Cost
			}
		}
		return result
	}
	if options.OnResult != nil {
		config.OnResult = func(share Result) { options.OnResult(convert(share)) }
	}
	share, err := Run(ctx, config)
	if err != nil {
		return nil, err
	}
	if outcome := &share.Report.Outcome; !outcome.Final {
		outcome.Reason = solve.StopReason(ctx)
		if len(share.Missing) > 0 {
			outcome.Reason += " while waiting for " + listNames(share.Missing)
		}
	}
	return convert(share), nil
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

func setOf(names []string) map[string]bool {
	set := make(map[string]bool, len(names))
	for _, name := range names {
		set[name] = true
	}
	return set
}
