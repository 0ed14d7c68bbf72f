package host

import (
	"context"
	"errors"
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
func Run(ctx context.Context, config Config) (report Report, err error) {
	h := &host{Config: config, began: time.Now(), phases: map[string]*PhaseStats{}}
	defer func() {
		// Other runs share a worker's process, and must outlive a fault in this one.
		if fault := recover(); fault != nil {
			err = fmt.Errorf("internal fault: %v\n%s", fault, debug.Stack())
		}
		report = h.report()
	}()
	h.group, err = node.NewGroup(ctx, config.Part, node.Settings{Algorithm: config.Algorithm, Root: config.Root, Memory: config.Memory})
	if err == nil {
		err = h.serve(ctx)
	}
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
}

func (h *host) serve(ctx context.Context) error {
	h.timed(codec.PhaseHello, h.group.Start)
	err := h.dispatch(ctx)
	for err == nil && !h.over(ctx) {
		var messages []bus.Message
		messages, err = h.Link.Receive(ctx)
		for i := 0; i < len(messages) && err == nil && !h.over(ctx); i++ {
			message := messages[i]
			messages[i].Body = nil // a table is not held twice while the rest of the batch is handled
			h.receive(message)
			err = h.dispatch(ctx)
		}
	}
	return err
}

func (h *host) over(ctx context.Context) bool { return h.group.Latest().Final || ctx.Err() != nil }

func (h *host) receive(message bus.Message) {
	packet, err := codec.Unmarshal(message.Phase, message.Body)
	if err != nil {
		h.drop(err)
		return
	}
	h.deliver(node.Envelope{
		From:    codec.Address{Agent: message.From, Variable: packet.From},
		To:      codec.Address{Agent: message.To, Variable: packet.To},
		Message: packet.Message,
	})
}

func (h *host) deliver(envelope node.Envelope) {
	phase := codec.Phase(envelope.Message)
	if _, framed := envelope.Message.(*codec.Frame); framed && h.group.IsLeaf(envelope.To.Variable) {
		h.timed(phase, func() {})
		phase = codec.PhaseUtil // a leaf answers its frame by building its table
	}
	h.timed(phase, func() {
		if err := h.group.Deliver(envelope); err != nil {
			h.drop(err)
		}
	})
}

func (h *host) drop(err error) {
	if h.OnDrop != nil {
		h.OnDrop(err)
	}
}

func (h *host) timed(phase string, work func()) {
	stats, start := h.phase(phase), time.Since(h.began)
	work()
	stats.End = time.Since(h.began)
	stats.Busy += stats.End - start
}

func (h *host) phase(name string) *PhaseStats {
	stats := h.phases[name]
	if stats == nil {
		now := time.Since(h.began)
		stats = &PhaseStats{Start: now, End: now}
		if h.phases[name] = stats; h.OnPhase != nil {
			h.OnPhase(name)
		}
	}
	return stats
}

// dispatch sends what the nodes have produced, and delivers at once what stays within one agent.
func (h *host) dispatch(ctx context.Context) error {
	for {
		if err := h.send(); err != nil {
			return err
		}
		for _, outcome := range h.group.Outcomes() {
			if h.OnOutcome != nil {
				h.OnOutcome(outcome)
			}
		}
		if len(h.local) == 0 || h.over(ctx) {
			return nil
		}
		next := h.local[0]
		h.local[0], h.local = node.Envelope{}, h.local[1:]
		h.deliver(next)
	}
}

func (h *host) send() (err error) {
	h.sent = h.group.Drain(h.sent[:0])
	defer clear(h.sent)
	for _, envelope := range h.sent {
		if envelope.From.Agent == envelope.To.Agent {
			h.local = append(h.local, envelope)
			continue
		}
		body, failure := codec.Marshal(codec.Packet{From: envelope.From.Variable, To: envelope.To.Variable, Message: envelope.Message})
		if err = errors.Join(err, failure); failure == nil {
			phase := codec.Phase(envelope.Message)
			stats := h.phase(phase)
			stats.Messages, stats.Bytes = stats.Messages+1, stats.Bytes+int64(len(body))
			h.Link.Send(bus.Message{From: envelope.From.Agent, To: envelope.To.Agent, Phase: phase, Body: body})
		}
	}
	return err
}

func (h *host) report() Report {
	report := Report{
		Outcome: Outcome{Verdict: node.Verdict{Status: node.Unknown}},
		Stats:   Stats{Agents: len(h.Part.Agents), Phases: make(map[string]PhaseStats, len(h.phases))},
	}
	for name, stats := range h.phases {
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
