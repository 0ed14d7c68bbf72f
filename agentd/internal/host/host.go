package host

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec"
)

// Run runs the agents of a part until they have a final outcome or ctx ends, which is not an error.
// An error means that the link failed or that the configuration is wrong. The report is valid either way.
// What Run has sent may still be queued in the link when it returns.
func Run(ctx context.Context, config Config) (Report, error) {
	return newHost(config, lanesFor(config)).run(ctx)
}

type host struct {
	Config
	group    *node.Group
	lanes    []*lane
	abreast  bool // the lanes are stepping at the same time
	began    time.Time
	revision int64
	early    otherRevisions

	notifying sync.Mutex // for the callbacks
	begun     map[string]bool
}

func newHost(config Config, lanes int) *host {
	h := &host{Config: config, lanes: make([]*lane, lanes)}
	for i := range h.lanes {
		h.lanes[i] = &lane{host: h}
	}
	h.reset()
	return h
}

// reset begins the count of a solve.
func (h *host) reset() {
	h.began, h.begun = time.Now(), map[string]bool{}
	for _, l := range h.lanes {
		l.phases, l.largest, l.local = map[string]*PhaseStats{}, 0, nil
	}
}

func (h *host) run(ctx context.Context) (Report, error) {
	return h.guarded(ctx, func() (err error) {
		turns := make([]sync.Locker, len(h.lanes))
		for i, l := range h.lanes {
			turns[i] = turn{l}
		}
		h.group, err = node.NewGroup(ctx, h.Part, node.Settings{
			Algorithm: h.Algorithm, Root: h.Root, Memory: h.Memory, Gap: h.Gap, Start: h.Start, Rival: h.Rival,
			Parameters: h.Parameters, Following: h.Following, Joined: h.Joined, Turns: turns,
		})
		if err != nil {
			return err
		}
		for i, nodes := range h.group.Lanes() {
			h.lanes[i].nodes = nodes
		}
		h.stepAbreast(func(l *lane) { l.step(codec.PhaseHello, l.nodes.Start) })
		h.settle(ctx)
		return h.serve(ctx)
	})
}

// guarded reports on a solve, however that ends.
func (h *host) guarded(ctx context.Context, solve func() error) (report Report, err error) {
	defer func() {
		// Other runs share a worker's process, and must outlive a fault in this one.
		if fault := recover(); fault != nil {
			err = fmt.Errorf("internal fault: %v\n%s", fault, debug.Stack())
		}
		report = h.report()
	}()
	err = solve()
	if ctx.Err() != nil {
		err = nil
	}
	return report, err
}

func (h *host) serve(ctx context.Context) error {
	for !h.over(ctx) {
		messages, err := h.Link.Receive(ctx)
		if err != nil {
			return err
		}
		if len(h.lanes) > 1 && len(messages) >= leastShared {
			h.share(ctx, messages)
		} else {
			h.handle(ctx, messages)
		}
	}
	return nil
}

// handle delivers a batch on this goroutine.
func (h *host) handle(ctx context.Context, messages []bus.Message) {
	for i := range messages {
		h.accept(ctx, decode(&messages[i]))
		if h.Following == nil && h.over(ctx) { // a follower's batch may go on with the next revision
			return
		}
	}
}

func (h *host) accept(ctx context.Context, arrived arrival) {
	switch {
	case arrived.err == nil && h.Following != nil && arrived.revision != h.revision:
		h.early.add(arrived)
	case !h.over(ctx):
		h.lanes[h.group.LaneOf(arrived.To.Agent)].accept(arrived)
		h.settle(ctx)
	}
}

// settle reports the outcomes that the last steps have led to, and delivers what stays within one agent.
func (h *host) settle(ctx context.Context) {
	for stepped := true; stepped; {
		h.group.Collect()
		for _, l := range h.lanes {
			l.dispatch()
		}
		for _, outcome := range h.group.Outcomes() {
			if h.OnOutcome != nil {
				h.OnOutcome(outcome)
			}
		}
		stepped = false
		for _, l := range h.lanes {
			if len(l.local) > 0 && !h.over(ctx) {
				l.stepLocally()
				stepped = true
			}
		}
	}
}

func (h *host) over(ctx context.Context) bool { return h.group.Over() || ctx.Err() != nil }

func (h *host) drop(err error) {
	h.notifying.Lock()
	defer h.notifying.Unlock()
	if h.OnDrop != nil {
		h.OnDrop(err)
	}
}

func (h *host) begin(phase string) {
	h.notifying.Lock()
	defer h.notifying.Unlock()
	if h.OnPhase != nil && !h.begun[phase] {
		h.begun[phase] = true
		h.OnPhase(phase)
	}
}

func (h *host) report() Report {
	report := Report{
		Outcome: Outcome{Verdict: node.Verdict{Status: node.Unknown}},
		Stats:   Stats{Agents: len(h.Part.Agents), Phases: map[string]PhaseStats{}},
	}
	for _, l := range h.lanes {
		report.Stats.MaxMessageBytes = max(report.Stats.MaxMessageBytes, l.largest)
		for name, stats := range l.phases {
			sum := *stats
			if other, known := report.Stats.Phases[name]; known {
				sum.add(other)
			}
			report.Stats.Phases[name] = sum
		}
	}
	if h.group != nil {
		report.Outcome, report.Stats.Counts = h.group.Latest(), h.group.Counts()
		if h.Trace {
			report.Nodes = h.group.Traces()
		}
	}
	return report
}
