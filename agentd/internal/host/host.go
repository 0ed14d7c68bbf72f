package host

import (
	"context"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec"
)

// Run runs the agents of a part until they have a final outcome or ctx ends, which is not an error.
// An error means that the link failed or that the configuration is wrong. The report is valid either way.
// What Run has sent may still be queued in the link when it returns.
func Run(ctx context.Context, config Config) (Report, error) { return newHost(config).run(ctx) }

func newHost(config Config) *host {
	return &host{
		Config: config, began: time.Now(), phases: map[string]*PhaseStats{},
		waves: newWaveGate(config.Root), post: newPost(config.Link), spare: newSpareLots[arrival](),
	}
}

func (h *host) run(ctx context.Context) (Report, error) {
	return h.guarded(ctx, func() (err error) {
		h.group, err = node.NewGroup(ctx, h.Part, node.Settings{
			Algorithm: h.Algorithm, Root: h.Root, Memory: h.Memory, Gap: h.Gap, Start: h.Start, Rival: h.Rival,
			Parameters: h.Parameters, Following: h.Following, Joined: h.Joined,
		})
		if err != nil {
			return err
		}
		h.group.Spend(h.timed(codec.PhaseHello, h.group.Start))
		h.dispatch(ctx)
		h.sent = nil // no later step sends as much as all the hellos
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

type host struct {
	Config
	group  *node.Group
	began  time.Time
	phases map[string]*PhaseStats
	sent   []node.Envelope // scratch
	local  []node.Envelope // between two nodes of one agent, which need no bus
	waves  waveGate
	post   post
	spare  spareLots[arrival]
	early  otherRevisions
}

func (h *host) serve(ctx context.Context) error {
	for !h.over(ctx) {
		messages, err := h.Link.Receive(ctx)
		if err != nil {
			return err
		}
		h.handle(ctx, messages)
	}
	return nil
}

// handle delivers a batch. A long one is decoded ahead and answered behind on other cores, since the nodes' one
// goroutine would be the bottleneck. A short one is not worth the hand-overs.
func (h *host) handle(ctx context.Context, messages []bus.Message) {
	arrivals := decodeInTurn(messages)
	if len(messages) >= 2*handOver {
		arrivals = decodeAhead(messages, h.spare)
		defer h.post.inBackground()()
	}
	for arrived := range arrivals {
		h.accept(ctx, arrived)
		if h.Following == nil && h.over(ctx) { // a follower's batch may go on with the next revision
			return
		}
	}
}

func (h *host) accept(ctx context.Context, arrived arrival) {
	switch {
	case arrived.err != nil:
		h.drop(arrived.err)
	case h.Following != nil && arrived.revision != h.post.revision:
		h.early.add(arrived)
	case !h.over(ctx):
		arrived.Time += int64(h.Latency)
		h.deliver(arrived.Envelope)
		h.dispatch(ctx)
	}
}

func (h *host) over(ctx context.Context) bool { return h.group.Latest().Final || ctx.Err() != nil }

func (h *host) deliver(envelope node.Envelope) {
	phase := codec.Phase(envelope.Message)
	if _, framed := envelope.Message.(*codec.Frame); framed && h.group.IsLeaf(envelope.To.Variable) {
		h.timed(phase, func() {})
		phase = codec.PhaseUtil // a leaf answers its frame by building its table
	}
	h.group.Spend(h.timed(phase, func() {
		if err := h.group.Deliver(envelope); err != nil {
			h.drop(err)
		}
	}))
}

func (h *host) drop(err error) {
	if h.OnDrop != nil {
		h.OnDrop(err)
	}
}

func (h *host) timed(phase string, work func()) (nanoseconds int64) {
	stats, start := h.phase(phase), time.Since(h.began)
	work()
	stats.End = time.Since(h.began)
	took := stats.End - start
	stats.Busy += took
	h.post.hurry = took > slowStep
	return int64(took)
}

func (h *host) phase(name string) *PhaseStats {
	stats := h.phases[name]
	if stats == nil {
		now := time.Since(h.began)
		stats = &PhaseStats{Start: now, End: now}
		h.phases[name] = stats
		if h.OnPhase != nil {
			h.OnPhase(name)
		}
	}
	return stats
}

// dispatch sends what the nodes have produced, and delivers at once what stays within one agent.
func (h *host) dispatch(ctx context.Context) {
	for {
		h.sent = h.waves.filter(h.group.Drain(h.sent[:0]))
		for _, envelope := range h.sent {
			if envelope.From.Agent == envelope.To.Agent {
				h.local = append(h.local, envelope)
			} else {
				h.phase(codec.Phase(envelope.Message))
				h.post.send(envelope)
			}
		}
		clear(h.sent)
		for _, outcome := range h.group.Outcomes() {
			if h.OnOutcome != nil {
				h.OnOutcome(outcome)
			}
		}
		if len(h.local) == 0 || h.over(ctx) {
			return
		}
		next := h.local[0]
		h.local[0], h.local = node.Envelope{}, h.local[1:]
		h.deliver(next)
	}
}

func (h *host) report() Report {
	report := Report{
		Outcome: Outcome{Verdict: node.Verdict{Status: node.Unknown}},
		Stats:   Stats{Agents: len(h.Part.Agents), MaxMessageBytes: h.post.largest, Phases: make(map[string]PhaseStats, len(h.phases))},
	}
	for name, stats := range h.phases {
		if sent := h.post.sent[name]; sent != nil {
			stats.Messages, stats.Bytes = sent.Messages, sent.Bytes
		}
		report.Stats.Phases[name] = *stats
	}
	if h.group != nil {
		report.Outcome, report.Stats.Counts = h.group.Latest(), h.group.Counts()
		if h.Trace {
			report.Nodes = h.group.Traces()
		}
	}
	return report
}
