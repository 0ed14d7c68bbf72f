package coordinate

import (
	"github.com/cecdpop/cecdpop/agentd/internal/factor"
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/elect"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// Relay is every node's link to the leader. It passes orders and results down the election's tree, and adds up the
// reports on their way back. So a report that reaches the leader also shows that the order is over everywhere.
type Relay struct {
	out      phase.Outbox
	local    *model.Local
	election *elect.Result

	number  int64
	heard   []bool // by neighbour
	missing int    // reports, the node's own included
	sum     Report
}

// Report is a codec.Report with its cost read.
type Report struct {
	codec.Report
	Exact dcop.Cost
}

func (r *Report) switching() phase.Switching {
	switching, _ := phase.ReadSwitching(r.Switching) // readReport has checked it
	return switching
}

// NewRelay returns a node's relay.
func NewRelay(out phase.Outbox, local *model.Local, election *elect.Result) *Relay {
	return &Relay{out: out, local: local, election: election, heard: make([]bool, len(local.Neighbours))}
}

// above is where orders come from. The leader sends them to itself.
func (r *Relay) above() codec.Address {
	if r.election.Leads() {
		return r.local.Address
	}
	return r.local.Neighbours[r.election.Source].Address
}

// Admit checks that an order or a result comes from above, and between two orders.
func (r *Relay) Admit(from codec.Address) error {
	if from != r.above() {
		return phase.ErrStranger
	}
	if r.missing > 0 {
		return phase.ErrUnexpected
	}
	return nil
}

// Next returns the number that the next order must have.
func (r *Relay) Next() int64 { return r.number + 1 }

// HandDown passes a message to the node's followers, and returns how many they are.
func (r *Relay) HandDown(message codec.Message) (followers int) {
	for i := range r.local.Neighbours {
		if r.election.Follows(i) {
			r.out.Send(r.local.Neighbours[i].Address, message)
			followers++
		}
	}
	return followers
}

// Open passes an order on, and waits for the followers' reports and for [Relay.Add].
func (r *Relay) Open(order *codec.Order) {
	clear(r.heard)
	r.number, r.sum = order.Number, Report{Report: codec.Report{Number: order.Number}}
	r.missing = 1 + r.HandDown(order)
}

// Hear takes a follower's report.
func (r *Relay) Hear(from codec.Address, wire *codec.Report) error {
	sender := r.local.Sender(from)
	if sender == model.Nobody || !r.election.Follows(sender) {
		return phase.ErrStranger
	}
	if r.missing == 0 || r.heard[sender] || wire.Number != r.number {
		return phase.ErrUnexpected
	}
	report, err := readReport(wire)
	if err != nil {
		return err
	}
	r.heard[sender] = true
	r.Add(report)
	return nil
}

func readReport(wire *codec.Report) (Report, error) {
	const most = 2 * dcop.MaxTotal
	cost, err := dcop.ParseCost(wire.Cost)
	if err == nil {
		_, err = phase.ReadSwitching(wire.Switching)
	}
	p := wire.Profile
	if err != nil || wire.Broken < 0 || wire.Reach < 0 || wire.Total <= -most || wire.Total >= most || wire.Bound <= -most || wire.Bound > table.Infinite ||
		(p != nil) != (wire.Number == 1) || p != nil && min(p.Links, p.HardLinks, p.Vectors, p.Cells) < 0 {
		return Report{}, phase.ErrInvalid
	}
	return Report{*wire, cost}, nil
}

// Add takes a report, and sends the sum up if it was the last.
func (r *Relay) Add(report Report) {
	sum := &r.sum
	sum.Broken = model.AddCapped(sum.Broken, report.Broken)
	sum.Exact, sum.Total = sum.Exact.Add(report.Exact), sum.Total+report.Total
	sum.Bound, sum.Reach = factor.Add(sum.Bound, report.Bound), max(sum.Reach, report.Reach)
	sum.Switching = sum.switching().Add(report.switching()).Wire()
	if theirs := report.Profile; sum.Profile == nil {
		sum.Profile = theirs
	} else if theirs != nil {
		sum.Profile = &codec.Profile{
			Links: model.AddCapped(sum.Profile.Links, theirs.Links), HardLinks: model.AddCapped(sum.Profile.HardLinks, theirs.HardLinks),
			Vectors: model.AddCapped(sum.Profile.Vectors, theirs.Vectors), Cells: model.AddCapped(sum.Profile.Cells, theirs.Cells),
			Interchangeable: sum.Profile.Interchangeable && theirs.Interchangeable,
		}
	}
	r.missing--
	if r.missing == 0 {
		sum.Cost = sum.Exact.String()
		r.out.Send(r.above(), new(sum.Report))
	}
}
