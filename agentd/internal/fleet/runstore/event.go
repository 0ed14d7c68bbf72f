package runstore

import (
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/dcop"
)

// Event is news for whoever waits for a run. It may be lost.
type Event struct {
	Phase   string        `json:"phase,omitempty"`
	Cost    *dcop.Cost    `json:"cost,omitempty"`
	Bound   *dcop.Cost    `json:"bound,omitempty"`
	Slices  *solve.Slices `json:"slices,omitempty"`
	Warning string        `json:"warning,omitempty"`
	// Failure is the reason of a run that has failed, where the store takes no word of it. Cause is as in [Run].
	Failure string `json:"failure,omitempty"`
	Cause   string `json:"cause,omitempty"`
}

// EventSubject returns where the events of the run with an ID are published.
func EventSubject(id string) string { return "cecdpop.event." + id }
