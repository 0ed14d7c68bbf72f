package solve

import (
	"maps"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/codec"
)

// PhaseSlices is the phase of a [Progress] once a run has been cut.
const PhaseSlices = "slices"

// Slices counts those of a run. agentd.Slices explains the fields.
type Slices struct {
	Done    int     `json:"done"`
	Running int     `json:"running"`
	Waiting int     `json:"waiting"`
	Cut     int     `json:"cut"`
	Stopped int     `json:"stopped,omitempty"`
	Seconds float64 `json:"seconds"`
}

// AddLater counts another run of the same agents, which began some time after the first.
// Each agent would have to take part in one after the other, so their checks and simulated times add up.
func (s *Stats) AddLater(other host.Stats, after time.Duration) {
	other.Phases = maps.Clone(other.Phases)
	for name, phase := range other.Phases {
		phase.Start, phase.End = phase.Start+after, phase.End+after
		other.Phases[name] = phase
	}
	agents, checks, simulated := max(s.Agents, other.Agents), min(s.NCCC+other.NCCC, codec.MaxStamp), s.SimulatedSeconds+time.Duration(other.SimulatedNanoseconds).Seconds()
	s.Add(other)
	s.Agents, s.NCCC, s.SimulatedSeconds = agents, checks, simulated
}
