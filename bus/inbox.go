package bus

import (
	"strings"
	"sync"

	"github.com/cecdpop/cecdpop/internal/hugepage"
)

const (
	// maxStreams bounds what senders with made-up names can cost.
	maxStreams = 1 << 18
	// A device's claim of a size is believed up to this many times what it has really sent.
	claimFactor = 16
)

// inbox is the receiving half of an endpoint. All but take run on the pump's goroutine.
type inbox struct {
	*Endpoint
	room    *room
	streams map[route]*inStream
	owed    []*inStream // those that wait for the next tick's acknowledgement
	batch   []Message
	payload []byte // scratch

	mutex  sync.Mutex
	ready  []Message
	taken  []Message // what Receive returned last
	filled chan struct{}
}

type inStream struct {
	scope         scope
	local, remote string // the last envelope's agents, between whom the acknowledgement goes
	received      uint64
	unacked       int // the cost of what came since the last acknowledgement
	owed, gap     bool
	loan          int

	partial      Message // Body is nil while an oversized message is skipped
	size, offset uint64  // zero between messages
}

func (in *inbox) init(e *Endpoint, room *room) {
	in.Endpoint, in.room, in.streams, in.filled = e, room, map[route]*inStream{}, make(chan struct{}, 1)
}

// accept takes the next envelope of a stream and drops any other. The message is its address.
func (in *inbox) accept(from route, message Message, envelope *Envelope) {
	s, counters := in.stream(from), in.config.Counters
	if s == nil {
		counters.Oversized.Add(1)
		return
	}
	s.local, s.remote = message.To, message.From
	urgent := false
	switch {
	case envelope.Seq <= s.received:
		counters.Repeated.Add(1)
	case envelope.Seq > s.received+1:
		counters.Early.Add(1)
		urgent, s.gap = !s.gap, true
	case !s.continuesWith(message, envelope):
		counters.Malformed.Add(1)
	default:
		s.received, s.gap = envelope.Seq, false
		s.unacked += len(envelope.Body) + len(envelope.Chunk) + envelopeCost
		if envelope.Size > 0 {
			in.addChunk(s, message, envelope)
		} else if in.admit(uint64(len(envelope.Body))) {
			message.Body = envelope.Body
			in.batch = append(in.batch, message)
		}
		startsOrEnds := envelope.Size > 0 && (envelope.Offset == 0 || s.size == 0) // to lend room, or to free the body
		urgent = startsOrEnds || s.unacked >= (paces[s.scope].allowance+s.loan)/4
	}
	if urgent {
		in.acknowledge(s)
	} else if !s.owed {
		s.owed, in.owed = true, append(in.owed, s)
		in.needTick()
	}
}

func (in *inbox) stream(from route) *inStream {
	s := in.streams[from]
	if s == nil && len(in.streams) < maxStreams {
		s = &inStream{scope: from.scope}
		from.local, from.remote = strings.Clone(from.local), strings.Clone(from.remote)
		in.streams[from] = s
	}
	return s
}

func (s *inStream) continuesWith(message Message, envelope *Envelope) bool {
	if s.size == 0 {
		return envelope.Offset == 0
	}
	return envelope.Size == s.size && envelope.Offset == s.offset &&
		message.From == s.partial.From && message.To == s.partial.To && message.Phase == s.partial.Phase
}

func (in *inbox) admit(size uint64) bool {
	if size > uint64(in.config.MaxMessage) {
		in.config.Counters.Oversized.Add(1)
		return false
	}
	return true
}

func (in *inbox) addChunk(s *inStream, message Message, envelope *Envelope) {
	if s.size == 0 {
		s.partial, s.size = message, envelope.Size
		if in.admit(s.size) {
			s.partial.Body = []byte{}
		}
	}
	s.offset += uint64(len(envelope.Chunk))
	if body := s.partial.Body; body != nil {
		if s.offset > uint64(cap(body)) {
			capacity := s.size
			if s.scope == betweenAgents {
				capacity = min(capacity, claimFactor*s.offset)
			}
			body = append(hugepage.Make(int(capacity))[:0], body...)
		}
		s.partial.Body = append(body, envelope.Chunk...)
	}
	if s.offset == s.size {
		if s.partial.Body != nil {
			in.batch = append(in.batch, s.partial)
		}
		s.partial, s.size, s.offset = Message{}, 0, 0
	}
}

// acknowledge also renews the stream's loan, which never exceeds the rest of the message under way.
func (in *inbox) acknowledge(s *inStream) {
	if wanted := int(min(s.size-s.offset, maxLoan)); wanted > s.loan {
		s.loan += in.room.borrow(wanted - s.loan)
	} else {
		in.room.repay(s.loan - wanted)
		s.loan = wanted
	}
	s.unacked, s.owed = 0, false
	ack := Envelope{Attempt: in.config.Attempt, Seq: s.received, Phase: PhaseAck, Window: uint64(s.loan), Gap: s.gap}
	in.payload = ack.Append(in.payload[:0])
	// The sender chose the names, and may have come through a server with a higher limit.
	if subject := agentSubject(in.prefix, s.remote, s.local, PhaseAck, in.suffix); in.lines.check(in.conn, subject) == nil {
		in.publish(subject, in.payload)
	}
}

func (in *inbox) acknowledgeAll() {
	for _, s := range in.owed {
		if s.owed {
			in.acknowledge(s)
		}
	}
	in.owed = in.owed[:0]
}

// deliver hands the batch to Receive.
func (in *inbox) deliver() {
	if len(in.batch) == 0 {
		return
	}
	in.mutex.Lock()
	in.ready = append(in.ready, in.batch...)
	in.mutex.Unlock()
	clear(in.batch)
	in.batch = in.batch[:0]
	select {
	case in.filled <- struct{}{}:
	default:
	}
}

func (in *inbox) take() []Message {
	clear(in.taken)
	if cap(in.taken) > backlog { // one burst is no reason to hold its room for good
		in.taken = nil
	}
	in.mutex.Lock()
	defer in.mutex.Unlock()
	in.taken, in.ready = in.ready, in.taken[:0]
	return in.taken
}

func (in *inbox) close() {
	in.acknowledgeAll()
	for _, s := range in.streams {
		in.room.repay(s.loan)
	}
}
