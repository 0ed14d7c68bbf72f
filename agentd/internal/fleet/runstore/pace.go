package runstore

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

// What waits in a slow link holds up the pings and heartbeats behind it, until the connection or the worker counts as
// lost. So a transfer starts small, doubles what it has under way while answers come soon, and backs off when they do not.

const (
	leastWindow, firstWindow, mostWindow = 4 << 10, 32 << 10, 4 << 20
	// promptAnswer is soon enough on any link. On one with long round trips, twice the shortest is.
	promptAnswer = 500 * time.Millisecond
	// forgetAfter a pause of this length, since the link may have changed.
	forgetAfter = 5 * time.Second
	mostAtOnce  = 2048
)

// pacer bounds the bytes under way in one direction. The zero value is ready to use.
type pacer struct {
	mutex            sync.Mutex
	window, underWay int
	shortest         time.Duration
	used             time.Time
	freed            chan struct{} // closed and replaced when something has arrived
}

func (p *pacer) size() int {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.current()
}

func (p *pacer) current() int {
	if p.underWay == 0 && time.Since(p.used) > forgetAfter {
		p.window, p.shortest, p.freed = firstWindow, time.Hour, make(chan struct{})
	}
	return p.window
}

// take waits for room, and returns the bytes that are then under way.
func (p *pacer) take(ctx context.Context, size int) (underWay int, err error) {
	for {
		p.mutex.Lock()
		if window := p.current(); p.underWay == 0 || p.underWay+size <= window {
			defer p.mutex.Unlock()
			p.underWay += size
			return p.underWay, nil
		}
		freed := p.freed
		p.mutex.Unlock()
		select {
		case <-freed:
		case <-ctx.Done():
			return 0, context.Cause(ctx)
		}
	}
}

// give hands back the room that was taken, when some bytes were under way, for a transfer that has moved some.
func (p *pacer) give(taken, underWay, moved int, took time.Duration) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.underWay, p.used, p.shortest = p.underWay-taken, time.Now(), min(p.shortest, took)
	switch prompt := max(promptAnswer, 2*p.shortest); {
	case took > 2*prompt:
		p.window = max(leastWindow, min(p.window, int(float64(underWay)*prompt.Seconds()/took.Seconds())))
	case took < prompt && p.window < 4*underWay: // a window that is not used proves nothing
		p.window = min(p.window+moved, mostWindow)
	}
	close(p.freed)
	p.freed = make(chan struct{})
}

// batch is some transfers that run side by side, until one fails.
type batch struct {
	pacer *pacer
	ctx   context.Context
	group *errgroup.Group
	last  atomic.Int64
}

func (p *pacer) begin(ctx context.Context) *batch {
	b := &batch{pacer: p}
	b.group, b.ctx = errgroup.WithContext(ctx)
	b.group.SetLimit(mostAtOnce)
	return b
}

// run waits until the link has room for some bytes, and starts a transfer, which returns how many it really moved.
func (b *batch) run(size int, transfer func(context.Context) (int, error)) {
	underWay, err := b.pacer.take(b.ctx, size)
	b.group.Go(func() error {
		if err != nil {
			return err
		}
		began := time.Now()
		moved, err := transfer(b.ctx)
		b.last.Store(int64(moved))
		b.pacer.give(size, underWay, moved, time.Since(began))
		return err
	})
}

// lastSize is the best guess at the next transfer's.
func (b *batch) lastSize() int { return int(b.last.Load()) }

func (b *batch) wait() error { return b.group.Wait() }
