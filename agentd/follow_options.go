package agentd

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/device"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/dcop"
)

// MissingPolicy says what a following run does while an agent is missing.
type MissingPolicy string

// The policies.
const (
	// Wait has no result until the agent is back.
	Wait MissingPolicy = "wait"
	// Hold goes on after a grace time, with the agent's variables at their last values, until it is back.
	// All its neighbours must have this policy.
	Hold MissingPolicy = "hold"
)

// DefaultGrace is the default of [Options.Grace].
const DefaultGrace = 10 * time.Second

func (o Options) following() solve.Following {
	following := solve.Following{SwitchCost: o.SwitchCost, SolveTimeout: o.SolveTimeout, Hold: o.OnMissing == Hold}
	if following.Hold {
		following.Grace = cmp.Or(o.Grace, DefaultGrace)
	}
	return following
}

func (o Options) checkFollowing(problem *dcop.Problem) error {
	const notFollowing = "it is for a run that follows sensors"
	pays := o.SwitchCost != dcop.Cost{}
	mostSwitchCost := dcop.MaxTotal / 4 / int64(len(problem.Variables)+1)
	for _, check := range []struct {
		option string
		fails  bool
		reason string
	}{
		{"Nearest", !o.Follow && len(o.Nearest) > 0, notFollowing},
		{"ChangesOnly", !o.Follow && o.ChangesOnly, notFollowing},
		{"SwitchCost", !o.Follow && pays, notFollowing},
		{"SwitchCost", o.SwitchCost.Compare(dcop.Cost{}) < 0, "it cannot be negative; it is a penalty under either objective"},
		{"SwitchCost", o.SwitchCost.Compare(dcop.Whole(mostSwitchCost)) > 0, fmt.Sprintf("it must be at most %d here, or the totals could overflow", mostSwitchCost)},
		{"SwitchCost", pays && o.Algorithm != Auto, fmt.Sprintf("it needs the algorithm auto: %s does not know of earlier values", o.Algorithm)},
		{"SwitchCost", pays && problem.Cutoff != nil, "it cannot be weighed against the cutoff of this problem; take that out"},
		{"SolveTimeout", !o.Follow && o.SolveTimeout != 0, notFollowing},
		{"SolveTimeout", o.SolveTimeout < 0, "it cannot be negative"},
		{"OnMissing", o.OnMissing != "" && o.OnMissing != Wait && o.OnMissing != Hold, fmt.Sprintf("there is no policy %q; choose wait or hold", o.OnMissing)},
		{"OnMissing", !o.Follow && o.OnMissing == Hold, notFollowing},
		{"Grace", o.Grace < 0, "it cannot be negative"},
		{"Grace", o.Grace > 0 && o.OnMissing != Hold, "it is for the policy hold"},
	} {
		if check.fails {
			return &dcop.OptionError{Option: check.option, Err: errors.New(check.reason)}
		}
	}
	return device.CheckNearest(problem, o.Nearest)
}
