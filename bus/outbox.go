package bus

import (
	"slices"
	"sync"
	"time"
)

// A stream that hears nothing repeats its last envelope, ever more slowly. The answer shows what is missing.
const (
	firstContactWait = 2 * tick // the receiver may not have subscribed yet
	usualWait        = 200 * time.Millisecond
	longestWait      = 500 * time.Millisecond
)

// outbox is the sending half of an endpoint.
type outbox struct {
	*Endpoint
	mutex   sync.Mutex
	streams map[route]*outStream
	busy    map[*outStream]struct{} // those with frames
	empty   chan struct{}           // closed when none is busy; nil unless Flush waits
	payload []byte                  // scratch
}

type outStream struct {
	allowance, chunk int
	window           int // lent by the receiver
	link             speedometer
	toDevice         bool

	acked    uint64
	frames   []frame // frames[i] has the number acked+1+i
	spare    []frame // empty, at the start of the array that frames moves through
	sent     int     // how many frames are under way
	everSent int     // the same, had there been no gap
	underWay int     // their cost

	rewound bool // a gap after acked has been answered
	wait    time.Duration
	waited  time.Duration
}

// frame is a whole body, or a chunk if size is set.
type frame struct {
	subject, phase string
	data           []byte
	size, offset   int
}

func (f *frame) cost() int { return len(f.data) + envelopeCost }

func (o *outbox) init(e *Endpoint) {
	o.Endpoint, o.streams, o.busy = e, map[route]*outStream{}, map[*outStream]struct{}{}
}

func (o *outbox) send(to route, subject, phase string, pieces [][]byte, size int) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	s := o.streams[to]
	if s == nil {
		s = o.newStream(to)
	}
	if len(s.frames) == 0 {
		o.busy[s] = struct{}{}
		o.needTick()
	}
	switch {
	case size > s.chunk:
		offset := 0
		for _, piece := range pieces {
			for chunk := range slices.Chunk(piece, s.chunk) {
				s.push(frame{subject, phase, chunk, size, offset})
				offset += len(chunk)
			}
		}
	case len(pieces) == 1:
		s.push(frame{subject: subject, phase: phase, data: pieces[0]})
	default:
		s.push(frame{subject: subject, phase: phase, data: slices.Concat(pieces...)})
	}
	o.transmit(s)
}

func (o *outbox) newStream(to route) *outStream {
	pace := paces[to.scope]
	s := &outStream{allowance: pace.allowance, chunk: pace.chunk, wait: usualWait, link: speedometer{speed: firstSpeed}}
	embedded := o.conn.Opts.InProcessServer
	if _, isLeaf := embedded.(leafServer); embedded != nil && (!isLeaf || to.scope == withinProcess) {
		s.link.speed = fullSpeed
	}
	if to.scope == betweenAgents {
		s.wait, s.toDevice = firstContactWait, true
	}
	if limit := int(o.conn.MaxPayload()); limit > 0 { // it is unknown until the first connection
		s.chunk = max(1, min(s.chunk, limit-maxHeader))
	}
	o.streams[to] = s
	return s
}

// transmit sends as many frames as the window allows.
func (o *outbox) transmit(s *outStream) {
	before := s.sent
	for ; s.sent < len(s.frames) && s.underWay < min(s.allowance+s.window, s.link.speed); s.sent++ {
		if len(s.frames[s.sent].data) > s.link.chunk() && s.sent >= s.everSent {
			s.split(s.sent, s.link.chunk())
		}
		o.publishFrame(s, s.sent)
		s.underWay += s.frames[s.sent].cost()
	}
	if s.sent > before {
		s.link.sent(s.acked+uint64(s.sent), s.underWay)
	}
}

func (o *outbox) publishFrame(s *outStream, index int) {
	if index < s.everSent {
		o.config.Counters.Resent.Add(1)
	}
	s.everSent = max(s.everSent, index+1)
	f := &s.frames[index]
	envelope := Envelope{Attempt: o.config.Attempt, Seq: s.acked + 1 + uint64(index), Phase: f.phase}
	if f.size == 0 {
		envelope.Body = f.data
	} else {
		envelope.Chunk, envelope.Size, envelope.Offset = f.data, uint64(f.size), uint64(f.offset)
	}
	o.payload = envelope.Append(o.payload[:0])
	o.publish(f.subject, o.payload)
}

func (o *outbox) acknowledged(from route, ack *Envelope) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	s := o.streams[from]
	switch {
	case s == nil || ack.Seq > s.acked+uint64(s.everSent):
		o.config.Counters.Malformed.Add(1)
		return
	case ack.Seq < s.acked:
		o.config.Counters.Repeated.Add(1)
		return
	case ack.Seq > s.acked:
		s.release(int(ack.Seq - s.acked))
		s.link.arrived(ack.Seq)
	}
	s.window = int(min(ack.Window, maxLoan))
	if ack.Gap && !s.rewound {
		s.sent, s.underWay, s.rewound = 0, 0, true
		s.link.interrupt()
	}
	o.transmit(s)
	if len(s.frames) == 0 {
		delete(o.busy, s)
		o.signalIfEmpty()
	}
}

// push adds a frame. At the end of the array, it moves the frames to its start, or to a new one if they fill half.
func (s *outStream) push(f frame) {
	if waiting := s.frames; len(waiting) == cap(waiting) {
		if 2*len(waiting) >= cap(s.spare) {
			s.spare = make([]frame, 0, 2*len(waiting)+4)
		}
		s.frames = append(s.spare, waiting...)
		clear(waiting)
	}
	s.frames = append(s.frames, f)
}

// split cuts the first bytes off a frame that has no number yet. What fits one envelope reaches a device in one.
func (s *outStream) split(index, size int) {
	head := s.frames[index]
	if head.size == 0 && s.toDevice {
		return
	}
	head.size = max(head.size, len(head.data))
	tail := head
	head.data, tail.data, tail.offset = head.data[:size], head.data[size:], head.offset+size
	s.push(frame{})
	copy(s.frames[index+1:], s.frames[index:])
	s.frames[index], s.frames[index+1] = head, tail
}

// release lets go of the first count frames.
func (s *outStream) release(count int) {
	for i := range min(count, s.sent) {
		s.underWay -= s.frames[i].cost()
	}
	clear(s.frames[:count])
	s.frames = s.frames[count:]
	s.acked, s.sent, s.everSent = s.acked+uint64(count), max(0, s.sent-count), s.everSent-count
	s.rewound, s.wait, s.waited = false, usualWait, 0
}

// resendOverdue runs once a tick. Counting ticks, not time, keeps a process that was paused from resending at once.
func (o *outbox) resendOverdue() {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	for s := range o.busy {
		s.waited += tick
		if s.waited <= s.wait {
			continue
		}
		if !o.conn.IsConnected() {
			s.link.interrupt()
		} else if s.waited > s.wait+s.link.carryTime(s.underWay) {
			s.rewound, s.wait, s.waited = false, min(2*s.wait, longestWait), 0
			o.publishFrame(s, s.sent-1)
		}
	}
	if len(o.busy) > 0 {
		o.needTick()
	}
}

func (o *outbox) whenEmpty() <-chan struct{} {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if o.empty == nil {
		o.empty = make(chan struct{})
	}
	empty := o.empty
	o.signalIfEmpty()
	return empty
}

func (o *outbox) signalIfEmpty() {
	if o.empty != nil && len(o.busy) == 0 {
		close(o.empty)
		o.empty = nil
	}
}
