package agentd

import (
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/dcop/gen"
)

func TestChecksAreTheSameInSolveOnWorkersAndOnDevices(t *testing.T) {
	f := newFleet(t)
	f.addWorkers(2, WorkerConfig{})
	for seed, algorithm := range append(Algorithms(), IncompleteAlgorithms()...) {
		problem := f.generate(gen.Random{Variables: 8, Domain: 4, Density: 0.4, Seed: uint64(seed)})
		options := Options{Algorithm: algorithm, Latency: time.Hour}
		if seed >= len(Algorithms()) {
			options.Parameters.Cycles = 9
		}
		want, err := Solve(f.ctx, problem, options)
		f.check(err)
		compare := func(where string, got *Result) {
			// The steps take far less than an hour, so this counts messages. Even the election is three in a row.
			if got.Stats.NCCC != want.Stats.NCCC || got.Stats.NCCC == 0 || got.Stats.SimulatedSeconds < 3*time.Hour.Seconds() || got.Stats.MaxMessageBytes == 0 {
				t.Errorf("%s %s: got %+v, want %d checks", algorithm, where, got.Stats, want.Stats.NCCC)
			}
		}
		compare("on workers", f.wait(f.submit(problem, options), WaitOptions{}))
		var devices sync.WaitGroup
		for name, part := range problem.Split(func(agent string) string { return agent }) {
			options := options
			options.Conn, options.Run = f.connect(), string(algorithm)
			devices.Go(func() {
				if got, err := Join(f.ctx, part, options); err != nil {
					t.Error(err)
				} else {
					compare("on the device "+name, got)
				}
			})
		}
		devices.Wait()
	}
}

func TestALatencyOutOfRangeIsRefused(t *testing.T) {
	for _, latency := range []time.Duration{-1, MaxLatency + 1} {
		_, err := Solve(t.Context(), &dcop.Problem{Objective: dcop.Minimize}, Options{Latency: latency})
		if wrong, ok := errors.AsType[*dcop.OptionError](err); !ok || wrong.Option != "Latency" {
			t.Errorf("%v: got %v", latency, err)
		}
	}
}
