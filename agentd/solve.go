package agentd

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	mathrand "math/rand/v2"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/dcop"
)

// Solve runs all agents of a problem in this process, with their messages on NATS, and returns the proved optimum.
//
// If ctx ends or memory runs out first, the result is [Feasible] or [Unknown] and gives the reason.
// An error means that the problem or the options are invalid, or that NATS failed.
// The memory budget covers tables; to bound the whole process, also set the runtime's memory limit a little above it.
func Solve(ctx context.Context, problem *dcop.Problem, options Options) (*Result, error) {
	began := time.Now()
	options, err := options.resolve(problem)
	if err != nil {
		return nil, err
	}
	if options.Follow || len(options.External) > 0 {
		return solveWithDevices(ctx, problem, options)
	}
	conn, run := options.Conn, cmp.Or(options.Run, strings.ToLower(rand.Text()[:10]))
	if conn == nil {
		server, err := bus.StartServer(bus.ServerConfig{})
		if err != nil {
			return nil, err
		}
		defer server.Close()
		if conn, err = server.Connect(); err != nil {
			return nil, err
		}
		defer conn.Close()
	}
	report, err := hostAll(ctx, conn, run, problem, options)
	if err != nil {
		return nil, err
	}
	outcome := report.Outcome
	if outcome.Status == node.Failed {
		return nil, errors.New(outcome.Reason)
	}
	if !outcome.Final {
		outcome.Reason = stopReason(ctx)
	}
	if options.Conn != nil {
		publishValues(conn, run, outcome.Assignment)
	}
	return newResult(problem.Objective, options.Algorithm, time.Since(began), outcome, report), nil
}

func hostAll(ctx context.Context, conn *nats.Conn, run string, problem *dcop.Problem, options Options) (host.Report, error) {
	part := problem.Whole()
	// A random attempt keeps two runs with one name on one server from reading each other's messages.
	endpoint, err := bus.Open(context.WithoutCancel(ctx), conn, bus.Config{
		Run: run, Attempt: mathrand.Uint64N(1 << 31), Agents: part.Agents, Alone: true, MaxMessage: max(options.MaxMemory, minMessageLimit),
	})
	if err != nil {
		return host.Report{}, err
	}
	defer endpoint.Close()
	config := host.Config{
		Part: part, Algorithm: string(options.Algorithm), Root: options.Root, Link: endpoint,
		Memory: memory.NewPool(options.MaxMemory).Open(0), Trace: options.Trace,
	}
	if options.Progress != nil {
		config.OnPhase, config.OnOutcome = progressCallbacks(options.Progress)
	}
	return host.Run(ctx, config)
}

// minMessageLimit lets plans and frames through however small the budget for tables is.
const minMessageLimit = 64 << 20

// progressCallbacks turns a host's events into calls of report.
func progressCallbacks(report func(Progress)) (onPhase func(string), onOutcome func(host.Outcome)) {
	var progress Progress
	onPhase = func(phase string) {
		progress.Phase = phase
		report(progress)
	}
	onOutcome = func(outcome host.Outcome) {
		progress.Cost, progress.Bound = outcome.Cost, outcome.Bound
		report(progress)
	}
	return onPhase, onOutcome
}
