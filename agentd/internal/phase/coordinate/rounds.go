package coordinate

import (
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/bucket"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/search"
	"github.com/cecdpop/cecdpop/agentd/internal/strategy"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// rounds carries out steps on a pseudo-tree. It speaks to the root as a parent would.
type rounds struct {
	out    phase.Outbox
	root   codec.Address
	census codec.Echo

	rules  codec.Round
	tables strategy.Tables // of the current round
	best   int64           // only a total below it is of use to the current step
	report report
}

// report is what a step has shown.
type report struct {
	overflow string // why the round did not fit
	tables   *strategy.Tables
	work     int64
	bound    int64
	// If the step has given the nodes values, the tables claim a total for them, and cost is the exact one.
	claimed int64
	cost    *dcop.Cost
}

func (r *rounds) take(step strategy.Step, best int64) {
	const oneProcessRoom = 64 << 20 // its joins take turns anyway, so more tables under way would only fill memory
	r.best, r.report = best, report{bound: -table.Infinite}
	if step.Action == strategy.Search {
		r.out.Send(r.root, search.RootQuery(step.Target-r.tables.Estimate, step.Batch, step.Budget, step.Beam))
		return
	}
	r.rules.Number, r.rules.Limit, r.rules.Seed = r.rules.Number+1, step.IBound, step.Seed
	room := r.census.Memory / 4
	if r.census.Spread {
		r.rules.Memory = r.census.Memory
	} else {
		room = min(room, oneProcessRoom)
	}
	r.out.Send(r.root, &codec.Frame{Room: room, Round: r.rules})
}

// handle takes the root's util, answer or total, and reports whether the step is over.
func (r *rounds) handle(message codec.Message) (over bool, err error) {
	switch m := message.(type) {
	case *codec.Util:
		return r.onUtil(m)
	case *codec.Answer:
		return r.onAnswer(m)
	case *codec.Total:
		cost, err := model.ParseTotal(m.Cost)
		r.report.cost = &cost
		return true, err
	default:
		return false, phase.ErrUnexpected
	}
}

func (r *rounds) onUtil(util *codec.Util) (over bool, err error) {
	if util.Overflow != "" {
		r.report.overflow = util.Overflow
		return true, nil
	}
	estimate, err := bucket.ReadConstant(util.Tables)
	if err != nil {
		return false, err
	}
	r.tables = strategy.Tables{Estimate: estimate, Inexact: util.Loose, Held: util.Held}
	r.report.tables = new(r.tables)
	r.prove(0)
	if estimate >= r.best || util.Loose > 0 {
		return true, nil
	}
	r.descend(0, nil)
	return false, nil
}

func (r *rounds) onAnswer(answer *codec.Answer) (over bool, err error) {
	finding, err := search.ReadFinding(answer, int(r.tables.Inexact))
	if err != nil {
		return false, err
	}
	r.report.work = answer.Work
	r.prove(finding.Floor)
	if finding.Witness == nil {
		return true, nil
	}
	r.descend(finding.Regret, finding.Witness)
	return false, nil
}

// prove notes that no total is below the tables' estimate plus a regret, unless the round left out some values.
func (r *rounds) prove(regret int64) {
	switch {
	case r.rules.Seed != 0:
	case regret == table.Infinite:
		r.report.bound = table.Infinite
	default:
		r.report.bound = r.tables.Estimate + regret
	}
}

func (r *rounds) descend(regret int64, witness []int64) {
	r.report.claimed = r.tables.Estimate + regret
	r.out.Send(r.root, &codec.Value{Witness: witness})
}
