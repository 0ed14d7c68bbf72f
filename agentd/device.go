package agentd

import (
	"context"
	"errors"

	"github.com/cecdpop/cecdpop/agentd/internal/device"
	"github.com/cecdpop/cecdpop/dcop"
)

// Join runs the agents of one part, together with the other processes that join the run of the same name on
// the same NATS server. It returns the values of the part's own variables and the total of the whole problem.
// Options.Conn and Options.Run are required, and Algorithm and Root must be the same for all. Options.Start may
// be that of the whole problem: names that the part does not know are passed over.
//
// The processes may start in any order and may restart. Join waits for them until ctx ends; the result is then
// [Unknown], and its reason names who was missing. A constraint on the variables of several agents must be in the
// part of each. If parts disagree, Join returns [ErrPartsDisagree].
func Join(ctx context.Context, part *dcop.Part, options Options) (*Result, error) {
	if len(options.External) > 0 {
		return nil, &dcop.OptionError{Option: "External", Err: errors.New("a part leaves all other agents to others; External is for Solve")}
	}
	root := options.Root // which may be far from this part
	options.Root, options.Start = "", knownTo(part, options.Start)
	resolved, err := options.resolve(part.Problem)
	if err != nil {
		return nil, err
	}
	resolved.Root = root
	return exportResultOrError(device.Join(ctx, part, resolved))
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
