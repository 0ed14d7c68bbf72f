package host

import (
	"sync"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec"
)

// lane decodes, delivers, times and sends for the agents of one [node.Lane].
type lane struct {
	*host
	nodes *node.Lane
	post  post
	local []node.Envelope // between two nodes of one agent, which need no bus

	phases  map[string]*PhaseStats
	largest int64

	// These matter while the lanes step abreast.
	batch    []*bus.Message
	stepping sync.Mutex
	waited   time.Duration // for a turn, in this step
}

// arrival is a message as an envelope, or the reason why it is none.
type arrival struct {
	node.Envelope
	revision int64
	err      error
}

func decode(message *bus.Message) arrival {
	packet, err := codec.UnmarshalInPlace(message.Phase, message.Body)
	message.Body = nil // a table is not held twice while it is being used
	from, to := codec.Address{Agent: message.From, Variable: packet.From}, codec.Address{Agent: message.To, Variable: packet.To}
	return arrival{node.Envelope{From: from, To: to, Message: packet.Message, Stamp: packet.Stamp}, packet.Revision, err}
}

func (l *lane) accept(arrived arrival) {
	if arrived.err != nil {
		l.drop(arrived.err)
		return
	}
	arrived.Time += int64(l.Latency)
	l.deliver(arrived.Envelope)
}

func (l *lane) stepLocally() {
	next := l.local[0]
	l.local[0], l.local = node.Envelope{}, l.local[1:]
	l.deliver(next)
}

func (l *lane) deliver(envelope node.Envelope) {
	phase := codec.Phase(envelope.Message)
	if _, framed := envelope.Message.(*codec.Frame); framed && l.nodes.IsLeaf(envelope.To.Variable) {
		l.phase(phase).End = time.Since(l.began)
		phase = codec.PhaseUtil // a leaf answers its frame by building its table
	}
	l.step(phase, func() {
		if err := l.nodes.Deliver(envelope); err != nil {
			l.drop(err)
		}
	})
}

// step times some work of the nodes, and sends what it has produced.
func (l *lane) step(phase string, work func()) {
	l.nodes.Spend(int64(l.timed(l.phase(phase), work)))
	l.dispatch()
}

func (l *lane) timed(stats *PhaseStats, work func()) time.Duration {
	if l.abreast {
		l.stepping.Lock()
		defer l.stepping.Unlock()
	}
	l.waited = 0
	start := time.Since(l.began)
	work()
	stats.End = time.Since(l.began)
	took := stats.End - start - l.waited
	stats.Busy += took
	return took
}

func (l *lane) phase(name string) *PhaseStats {
	stats := l.phases[name]
	if stats == nil {
		now := time.Since(l.began)
		stats = &PhaseStats{Start: now, End: now}
		l.phases[name] = stats
		l.begin(name)
	}
	return stats
}

func (l *lane) dispatch() {
	for envelope := range l.nodes.Drain {
		if envelope.From.Agent == envelope.To.Agent {
			l.local = append(l.local, envelope)
			continue
		}
		phase := codec.Phase(envelope.Message)
		stats := l.phase(phase)
		size := l.post.send(l.Link, envelope, phase, l.revision)
		stats.Messages, stats.Bytes, l.largest = stats.Messages+1, stats.Bytes+size, max(l.largest, size)
	}
}
