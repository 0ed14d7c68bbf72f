package elect

import (
	"fmt"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/codec"
)

func (e *Election) helloFor(other *model.Neighbour) codec.Hello {
	hello := codec.Hello{Objective: string(e.rules.Objective), Algorithm: e.rules.Algorithm, Root: e.rules.Root, Degree: e.own.Degree}
	if d := other.Digests; d != nil {
		hello.Domain, hello.YourDomain, hello.Constraints = d.Own, d.Theirs, d.Constraints
		if e.rules.Cutoff != nil {
			hello.Cutoff = e.rules.Cutoff.String()
		}
	}
	return hello
}

func (e *Election) onHello(sender int, hello *codec.Hello) error {
	other, known := &e.local.Neighbours[sender], &e.wave.neighbours[sender]
	if known.greeted {
		return phase.ErrUnexpected
	}
	if difference := disagreement(e.helloFor(other), hello, e.local.Variable, other.Variable); difference != "" {
		e.out.Halt(phase.Failed, fmt.Sprintf("the parts of agents %q and %q disagree: %s", e.local.Agent, other.Agent, difference))
		return nil
	}
	rank := e.rules.rank(other.Variable, hello.Degree)
	if e.rules.Ranked {
		e.wave.ranks[sender] = rank
	}
	if rank.Compare(e.strongest) > 0 {
		e.strongest = rank
	}
	known.greeted = true
	e.ungreeted--
	e.standIfStrongest()
	return nil
}

func disagreement(ours codec.Hello, theirs *codec.Hello, own, other string) string {
	switch {
	case ours.Objective != theirs.Objective:
		return fmt.Sprintf("the objective is %q and %q", ours.Objective, theirs.Objective)
	case ours.Algorithm != theirs.Algorithm:
		return fmt.Sprintf("the algorithm is %q and %q", ours.Algorithm, theirs.Algorithm)
	case ours.Root != theirs.Root:
		return fmt.Sprintf("the root is %q and %q", ours.Root, theirs.Root)
	case ours.Cutoff != theirs.Cutoff:
		return fmt.Sprintf("the cutoff is %q and %q", ours.Cutoff, theirs.Cutoff)
	case ours.Domain != theirs.YourDomain:
		return fmt.Sprintf("the domain of %q differs in its values or their order", own)
	case ours.YourDomain != theirs.Domain:
		return fmt.Sprintf("the domain of %q differs in its values or their order", other)
	case ours.Constraints != theirs.Constraints:
		return fmt.Sprintf("the constraints on %q and %q differ; a shared constraint must be the same in both parts", own, other)
	default:
		return ""
	}
}
