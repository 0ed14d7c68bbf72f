package phase

import "github.com/cecdpop/cecdpop/codec"

// Meter counts a node's non-concurrent constraint checks (Meisels, Kaplansky, Razgon and Zivan, "Comparing performance of
// distributed constraints processing algorithms", 2002). Each message carries its sender's count, and the receiver goes
// on from the larger of that and its own. So the largest count is the longest chain of checks that waited for each other.
//
// For that not to depend on the order of delivery, a count must be merged only where the node's work waits for its message.
// That is on arrival for most. A phase that may get a message ahead of its use keeps [Meter.Heard] for [Meter.Merge].
// The count of a message that no work waits for, such as a report, is only noted and passed on with the next of that sort.
//
// The order in which one agent serves its variables does depend on delivery. So each has its own count, and the
// agent's total is noted whenever the node reports.
//
// Say that y makes 4 checks and z makes 6, and both then send to x, which makes 3. x ends at 9, of 13 in all.
type Meter struct {
	// Heard is the count of the message in hand.
	Heard        int64
	count, noted int64
	agent        *int64
}

// NewMeter returns the meter of a node, given the total of its agent.
func NewMeter(agent *int64) Meter { return Meter{agent: agent} }

// Count adds checks that the node has made.
func (m *Meter) Count(checks float64) {
	made := int64(min(checks, codec.MaxStamp))
	m.count, *m.agent = min(m.count+made, codec.MaxStamp), min(*m.agent+made, codec.MaxStamp)
}

// Merge makes the node's next checks come after so many.
func (m *Meter) Merge(checks int64) { m.count = max(m.count, checks) }

// Largest returns the run's count as far as the node knows it.
func (m *Meter) Largest() int64 { return max(m.count, m.noted, *m.agent) }

// CatchUp is for a coordinator, whose next step waits for all that has been reported.
func (m *Meter) CatchUp() { m.count = m.Largest() }

// Take is called before a message is handed to its phase.
func (m *Meter) Take(message codec.Message, checks int64) {
	m.Heard = checks
	if checks <= m.count {
		return
	}
	switch message.(type) {
	case *codec.Across, *codec.Move, *codec.Belief, *codec.Shift, *codec.Step: // their phases merge them
	case *codec.Total, *codec.Report, *codec.Score, *codec.Judged, *codec.Improved, *codec.Result, *codec.Halt:
		m.noted = max(m.noted, checks)
	default:
		m.count = checks
	}
}

// Stamp returns the count that a message is sent with.
func (m *Meter) Stamp(message codec.Message) int64 {
	switch message.(type) {
	case *codec.Hello, *codec.Wave, *codec.Echo, *codec.Domain: // who revises after whom depends on delivery, so all count one pass at once
		return 0
	case *codec.Total, *codec.Report, *codec.Score, *codec.Judged, *codec.Halt:
		return m.Largest()
	case *codec.Improved, *codec.Result: // the agent's other nodes may be at work, and need not report
		return max(m.count, m.noted)
	default:
		return m.count
	}
}
