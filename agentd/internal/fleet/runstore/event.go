package runstore

import "github.com/cecdpop/cecdpop/dcop"

// Event is news for whoever waits for a run. It may be lost.
type Event struct {
	Phase   string     `json:"phase,omitempty"`
	Cost    *dcop.Cost `json:"cost,omitempty"`
	Bound   *dcop.Cost `json:"bound,omitempty"`
	Warning string     `json:"warning,omitempty"`
}

// EventSubject returns where the events of the run with an ID are published.
func EventSubject(id string) string { return "cecdpop.event." + id }
