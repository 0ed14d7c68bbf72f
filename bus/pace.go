package bus

import (
	"sync/atomic"
	"time"
)

// A server drops a connection that falls 64 MiB behind, and tells the senders nothing. So each stream has a small
// standing allowance of unacknowledged bytes, and the receiver lends more, for one large message at a time, from
// room that all endpoints of its connection share.

const (
	connectionRoom = 24 << 20
	maxLoan        = 4 << 20
	// envelopeCost is charged beside the bytes of a body, which also bounds the number of envelopes under way.
	envelopeCost = 256
)

// What waits in a slow link holds up the pings and heartbeats behind it, until the connection counts as lost. So a
// stream also keeps under way only what it has seen arrive within a second.

const (
	firstSpeed, leastSpeed, fullSpeed = 32 << 10, 8 << 10, 1 << 30
	speedGrowth                       = 4
	longestCarry                      = 10 * time.Second
)

// speedometer times one envelope at a time, from behind all that is under way to its acknowledgement.
type speedometer struct {
	speed    int    // bytes a second
	timed    uint64 // zero if none is
	underWay int
	began    time.Time
}

func (m *speedometer) sent(seq uint64, underWay int) {
	if m.timed == 0 && underWay >= m.speed/speedGrowth { // less would show only the delay
		m.timed, m.underWay, m.began = seq, underWay, time.Now()
	}
}

func (m *speedometer) arrived(seq uint64) {
	if m.timed != 0 && seq >= m.timed {
		measured := float64(m.underWay) / time.Since(m.began).Seconds()
		m.speed, m.timed = int(max(leastSpeed, min(measured, speedGrowth*float64(max(m.speed, m.underWay)), fullSpeed))), 0
	}
}

// interrupt is for a loss, which says nothing of the speed.
func (m *speedometer) interrupt() { m.timed = 0 }

// chunk is the most that one envelope should hold.
func (m *speedometer) chunk() int { return m.speed / 4 }

// carryTime is how long the link may need for some bytes.
func (m *speedometer) carryTime(bytes int) time.Duration {
	return min(2*time.Second*time.Duration(bytes)/time.Duration(m.speed), longestCarry)
}

// route names a stream, as seen from this end.
type route struct {
	scope         scope
	local, remote string // two agents, or only the remote group, or nothing
}

type scope uint8

const (
	withinProcess scope = iota
	betweenGroups
	betweenAgents
)

// paces are smaller where one connection may have more streams.
var paces = [...]struct{ allowance, chunk int }{
	withinProcess: {allowance: 1 << 20, chunk: 62 << 10}, // fits the read buffer of the server, which then need not copy it
	betweenGroups: {allowance: 256 << 10, chunk: 128 << 10},
	betweenAgents: {allowance: 16 << 10, chunk: 64 << 10},
}

func (e *Endpoint) route(local, remote string) route {
	if e.config.Alone || e.local[remote] {
		return route{scope: withinProcess}
	}
	if groupOf := e.config.Group; groupOf != nil {
		if group := groupOf(remote); group != "" && groupOf(local) != "" {
			return route{scope: betweenGroups, remote: group}
		}
	}
	return route{scope: betweenAgents, local: local, remote: remote}
}

// room counts the bytes that one connection has lent to senders.
type room struct{ lent atomic.Int64 }

// borrow takes as much of wanted as is left.
func (r *room) borrow(wanted int) int {
	for {
		lent := r.lent.Load()
		granted := max(0, min(int64(wanted), connectionRoom-lent))
		if r.lent.CompareAndSwap(lent, lent+granted) {
			return int(granted)
		}
	}
}

func (r *room) repay(bytes int) { r.lent.Add(-int64(bytes)) }
