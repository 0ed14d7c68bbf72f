package agentd

import (
	"context"
	"errors"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/device"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/dcop"
)

// Join runs the agents of one part, together with the other processes that join the run of the same name on
// the same NATS server. It returns the values of the part's own variables and the total of the whole problem.
// Options.Conn and Options.Run are required, and Algorithm and Root must be the same for all. Options.Start and
// Options.Nearest may be those of the whole problem: names that the part does not know are passed over.
//
// The processes may start in any order and may restart. Join waits for them until ctx ends; the result is then
// [Unknown], and its reason names who was missing. A constraint on the variables of several agents must be in the
// part of each. If parts disagree, Join returns [ErrPartsDisagree].
func Join(ctx context.Context, part *dcop.Part, options Options) (*Result, error) {
	resolved, err := options.resolveFor(part)
	if err != nil {
		return nil, err
	}
	return exportResultOrError(device.Join(ctx, part, resolved))
}

// resolveFor is [Options.resolve] for a part, which passes over the names that only other parts know.
func (o Options) resolveFor(part *dcop.Part) (solve.Options, error) {
	if len(o.External) > 0 {
		return solve.Options{}, &dcop.OptionError{Option: "External", Err: errors.New("a part leaves all other agents to others; External is for Solve")}
	}
	root := o.Root // which may be far from this part
	o.Root, o.Start = "", knownTo(part, o.Start)
	o.Nearest = slices.DeleteFunc(slices.Clone(o.Nearest), func(name string) bool {
		return !slices.ContainsFunc(part.Problem.Variables, func(v dcop.Variable) bool { return v.Name == name })
	})
	resolved, err := o.resolve(part.Problem)
	resolved.Root = root
	return resolved, err
}

// knownTo returns the values of the variables that a part mentions.
func knownTo(part *dcop.Part, values dcop.Assignment) dcop.Assignment {
	known := dcop.Assignment{}
	for _, variable := range part.Problem.Variables {
		if value, given := values[variable.Name]; given {
			known[variable.Name] = value
		}
	}
	return known
}
