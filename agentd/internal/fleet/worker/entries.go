package worker

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/metrics"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/slicing"
	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/dcop"
)

// What the lead and the crew of a sliced run tell each other may be lost, and is soon told again. Only the ledger counts.

// leadSubject carries a slicing.News, or nothing to say that the ledger has grown.
func leadSubject(id string) string { return "cecdpop.lead." + id }

// crewSubject carries orders.
func crewSubject(id string) string { return "cecdpop.crew." + id }

type orders struct {
	// Best is the cost of the best assignment in the ledger.
	Best *dcop.Cost `json:"best,omitempty"`
	// Cuts gives the slices that are to stop, and into how many each is cut.
	Cuts map[string]int `json:"cuts,omitempty"`
}

func tell[Word orders | slicing.News](conn *nats.Conn, subject string, word Word) {
	if data, err := json.Marshal(word); err == nil && conn.IsConnected() {
		_ = conn.Publish(subject, data)
	}
}

// enterSolution stores an outcome's assignment. Only then may its cost be anyone's cutoff, or a loss could leave a proof with no assignment.
func (j *job) enterSolution(ctx context.Context, outcome host.Outcome) error {
	key := "found-" + strings.ToLower(rand.Text()[:12])
	entry := slicing.Entry{Format: slicing.Format, Cost: outcome.Cost, Solution: runstore.SolutionBlob(key)}
	if err := j.putJSON(ctx, entry.Solution, outcome.Assignment, nil); err != nil {
		return err
	}
	_, err := j.enter(ctx, key, entry)
	return err
}

// enterEnd stores the end of a slice.
func (j *job) enterEnd(ctx context.Context, entry slicing.Entry) error {
	entry.Reason = runstore.ShortReason(entry.Reason) // an entry is one message
	entered, err := j.enter(ctx, entry.Slice, entry)
	switch log := j.log.With("slice", entry.Slice, "seconds", entry.Seconds); {
	case err != nil:
		return err
	case !entered:
		j.metrics.Slices[metrics.Returned].Inc()
		log.Info("slice was ended by another worker")
	case entry.Parts > 0:
		j.metrics.Slices[metrics.Cut].Inc()
		log.Info("slice cut", "parts", entry.Parts)
	case entry.Reason != "":
		j.metrics.Slices[metrics.Returned].Inc()
		log.Info("slice stopped", "reason", entry.Reason)
	default:
		j.metrics.Slices[metrics.Finished].Inc()
		log.Info("slice finished")
	}
	return nil
}

func (j *job) enter(ctx context.Context, key string, entry slicing.Entry) (entered bool, err error) {
	entry.Worker = j.config.Name
	err = j.write(ctx, func() (err error) {
		entered, err = j.store.Enter(ctx, j.run.ID, key, entry)
		return err
	}, nil)
	if err != nil {
		return false, fmt.Errorf("storing what the slices have found: %w", err)
	}
	_ = j.conn.Publish(leadSubject(j.run.ID), nil)
	return entered, nil
}
