package worker

import (
	"context"
	"errors"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/roster"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
)

const (
	tendInterval = 2 * time.Second
	// probeInterval bounds how long a server may be full of other accounts' data unnoticed.
	probeInterval = 10 * time.Second

	// A result outlives its time by at most a quarter, and by at most longestSweepPause.
	shortestSweepPause = time.Second
	longestSweepPause  = 10 * time.Minute
	fullSweepPause     = 15 * time.Second
	// An upload that has made no progress for this long has broken off. A submitter gives up after a minute.
	orphanAge, fullOrphanAge = time.Hour, 2 * time.Minute
)

// keeper watches over the store beside a shift's rounds, so that its requests hold up no run.
type keeper struct {
	*shift
	room   runstore.Room
	probed time.Time
}

func (k *keeper) keep(ctx context.Context) {
	for ticks := time.Tick(tendInterval); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
			_ = k.tend(ctx) // it shows in the log and in readiness
		}
	}
}

// tend finds out whether the worker can store.
func (k *keeper) tend(ctx context.Context) error {
	room, err := k.prompt.Tend(ctx)
	if err == nil && (room != k.room || k.unwritable.Load() != nil || time.Since(k.probed) >= probeInterval) {
		k.room, k.probed = room, time.Now()
		k.metrics.StoreUsed.Set(float64(room.Used))
		k.metrics.StoreLimit.Set(float64(room.Limit))
		k.roster.Set(func(self *roster.Member) { self.Domain = room.Domain })
		err = k.prompt.Probe(ctx)
	}
	if ctx.Err() == nil && !errors.Is(err, runstore.ErrUnavailable) { // the rounds report that
		k.noteWritable(err)
	}
	return err
}

// noteWritable takes the error of a write that was refused, or nil once one has been taken. Any goroutine may call it.
func (s *shift) noteWritable(err error) {
	if err == nil {
		s.metrics.StoreWritable.Set(1)
		if s.unwritable.Swap(nil) != nil {
			s.log.Info("the store takes writes again")
		}
		return
	}
	s.metrics.StoreWritable.Set(0)
	if s.unwritable.Swap(&err) == nil {
		s.log.Warn("the store takes no writes; trying again", "error", err)
	}
}

// sweep removes old results, for as long as ctx lasts. It looks more often while the store is full.
func (s *shift) sweep(ctx context.Context) {
	usualPause := min(max(s.config.KeepResults/4, shortestSweepPause), longestSweepPause)
	var swept time.Time
	for ticks := time.Tick(shortestSweepPause); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
		}
		pause, age := usualPause, orphanAge
		if s.unwritable.Load() != nil {
			pause, age = min(pause, fullSweepPause), fullOrphanAge
		}
		if time.Since(swept) < pause || !s.schedules(runstore.Format) {
			continue
		}
		swept = time.Now()
		if removed, err := s.store.Sweep(ctx, s.config.KeepResults, age); err != nil && ctx.Err() == nil {
			s.log.Warn("old results not removed", "error", err)
		} else if removed > 0 {
			s.log.Info("old results removed", "runs", removed)
		}
	}
}
