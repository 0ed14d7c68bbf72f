package host

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"github.com/cecdpop/cecdpop/bus"
)

// Many agents are divided among lanes, which step abreast on as many cores whenever a long batch comes. An agent has one
// lane, so its messages keep their order, and to the nodes this is only one more order of delivery.

const (
	agentsInLane, mostLanes = 128, 8
	// leastBudget makes it no matter to the budget that some small joins run at once.
	leastBudget = 64 << 20
	// A batch of fewer messages than leastShared is not worth waking a core for. After mostShared, outcomes are looked for.
	leastShared, mostShared = 32, 8192
)

func lanesFor(config Config) int {
	if config.Memory.Limit() < leastBudget || config.Following != nil {
		return 1
	}
	return max(1, min(runtime.GOMAXPROCS(0), mostLanes, len(config.Part.Agents)/agentsInLane))
}

// share delivers a batch on all lanes at once.
func (h *host) share(ctx context.Context, messages []bus.Message) {
	for some := range slices.Chunk(messages, mostShared) {
		if h.over(ctx) {
			return
		}
		for i := range some {
			l := h.lanes[h.group.LaneOf(some[i].To)]
			l.batch = append(l.batch, &some[i])
		}
		h.stepAbreast(func(l *lane) { l.work(ctx) })
		h.settle(ctx)
	}
}

func (l *lane) work(ctx context.Context) {
	batch := l.batch
	for !l.nodes.Halted() && ctx.Err() == nil && len(batch)+len(l.local) > 0 {
		if len(l.local) > 0 {
			l.stepLocally()
		} else {
			l.accept(decode(batch[0]))
			batch = batch[1:]
		}
	}
	l.batch = l.batch[:0]
}

// stepAbreast does some work on each lane, and waits for all. A panic in any goes on here.
func (h *host) stepAbreast(work func(*lane)) {
	var group sync.WaitGroup
	faults := make([]string, len(h.lanes))
	guarded := func(i int) {
		defer func() {
			if fault := recover(); fault != nil {
				faults[i] = fmt.Sprintf("%v\n%s", fault, debug.Stack())
			}
		}()
		work(h.lanes[i])
	}
	h.abreast = true
	for i := 1; i < len(h.lanes); i++ {
		group.Go(func() { guarded(i) })
	}
	guarded(0)
	group.Wait()
	h.abreast = false
	if fault := slices.Max(faults); fault != "" {
		panic(fault)
	}
}

// turn lets a lane go on with its step while no other is in one. The wait counts as no agent's time.
type turn struct{ *lane }

func (t turn) Lock() {
	if !t.abreast {
		return
	}
	start := time.Now()
	t.stepping.Unlock() // all take the locks in one order
	for _, l := range t.lanes {
		l.stepping.Lock()
	}
	t.waited += time.Since(start)
}

func (t turn) Unlock() {
	for _, l := range t.lanes {
		if t.abreast && l != t.lane {
			l.stepping.Unlock()
		}
	}
}
