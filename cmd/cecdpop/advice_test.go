package main

import (
	"fmt"
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
)

func TestAdviceIsAddedOnceAndOnlyWhereItHelps(t *testing.T) {
	const raise, lower = "; raise --max-memory, or use --algo auto", "; if its workers were killed for memory, lower --max-memory"
	reason := func(result agentd.Result) string { return advisedResult(&result).Reason }
	for _, c := range [][2]string{
		{reason(agentd.Result{Reason: "full", Cause: agentd.OutOfMemory, Algorithm: agentd.DPOP}), "full" + raise},
		{reason(agentd.Result{Reason: "full" + raise, Cause: agentd.OutOfMemory, Algorithm: agentd.DPOP}), "full" + raise},
		{reason(agentd.Result{Reason: "full", Cause: agentd.OutOfMemory, Algorithm: agentd.Auto}), "full"},
		{reason(agentd.Result{Reason: "late", Algorithm: agentd.DPOP}), "late"},
		{advisedRun(&agentd.Run{Reason: "lost", Cause: agentd.WorkersLost}).Reason, "lost" + lower},
		{explain(&agentd.RunError{Run: "r", Reason: "lost", Cause: agentd.WorkersLost}), `run "r" failed: lost` + lower},
		{explain(fmt.Errorf("here: %w", agentd.ErrNoJetStream)), fmt.Sprint("here: ", agentd.ErrNoJetStream, "; 'cecdpop server' and 'nats-server -js' have it")},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
