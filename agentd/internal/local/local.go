// Package local runs all agents of a problem in this process.
package local

import (
	"cmp"
	"context"
	"math/rand/v2"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/device"
	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/dcop"
)

// Solve runs a valid problem on one host. The result's time counts from began.
func Solve(ctx context.Context, problem *dcop.Problem, options solve.Options, began time.Time) (*solve.Result, error) {
	conn, run := options.Conn, cmp.Or(options.Run, solve.RandomName())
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
	var history solve.History
	config := options.Host(problem.Whole())
	history.Follow(&config, began)
	report, err := hostAll(ctx, conn, run, config, options)
	if err != nil {
		return nil, err
	}
	outcome := report.Outcome
	if outcome.Status == node.Failed {
		return nil, solve.Failure(outcome.Reason)
	}
	if !outcome.Final {
		outcome.Reason = solve.StopReason(ctx)
	}
	if options.Conn != nil {
		_ = device.Publish(conn, run, outcome.Assignment, nil) // the result stands even if observers cannot be told
	}
	return solve.NewResult(problem.Objective, options.Algorithm, time.Since(began), history, outcome, report), nil
}

func hostAll(ctx context.Context, conn *nats.Conn, run string, config host.Config, options solve.Options) (host.Report, error) {
	// A random attempt keeps two runs with one name on one server from reading each other's messages.
	endpoint, err := bus.Open(context.WithoutCancel(ctx), conn, bus.Config{
		Run: run, Attempt: rand.Uint64N(1 << 31), Agents: config.Part.Agents, Alone: true, MaxMessage: options.MaxMessage(),
	})
	if err != nil {
		return host.Report{}, err
	}
	defer endpoint.Close()
	config.Link, config.Memory = endpoint, memory.NewPool(options.MaxMemory).Open(0)
	return host.Run(ctx, config)
}
