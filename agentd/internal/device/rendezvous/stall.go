package rendezvous

// One wrong message can leave an attempt with no leader, or a node waiting for ever. So a follower proposes anew
// when all are here and yet nothing has happened for a while. It cannot tell that from a long step in another process,
// so it waits twice as long each time, and remembers the pauses of the attempts that did settle.

// The least patience, in heartbeats.
const (
	firstPatience = 30 // before any result, when nothing is known of how long a solve takes
	usualPatience = 4
	// absentFactor is for an attempt that is said to wait for an agent further off. That may be wrong too.
	absentFactor = 4
	pauseFactor  = 4
)

type stallWatch struct {
	idle, longest int    // heartbeats without progress in this attempt: of late, and at most
	usualPause    int    // the longest of an attempt that settled, halved with each later one
	stalls        int    // the attempts given up since
	rejected      uint64 // an attempt whose result was of no use
}

// Stir tells that this process's nodes have worked since the last tick.
func (m *Machine) Stir() { m.watch.idle = 0 }

// Reject tells that the settled result is of no use, so that a follower tries again after a while.
func (m *Machine) Reject() { m.watch.rejected = m.settled.Attempt }

func (m *Machine) rests() bool {
	return m.settled.Attempt == m.attempt.ID() && m.watch.rejected != m.attempt.ID()
}

func (m *Machine) patience() int {
	least := usualPatience
	if m.settled.Attempt == 0 {
		least = firstPatience
	}
	return max(least, pauseFactor*m.watch.usualPause) << m.watch.stalls
}

// enter makes an attempt the current one.
func (m *Machine) enter(attempt Attempt, parent uint64) {
	w := &m.watch
	if m.rests() {
		w.usualPause, w.stalls = max(w.longest, w.usualPause/2), 0
	} else if w.idle >= m.patience()/2 && len(m.Missing()) == 0 { // whoever gave it up
		w.stalls++
	}
	w.idle, w.longest = 0, 0
	m.attempt, m.parent, m.stopped = attempt, parent, false
	m.base = attempt.Continues()
}

func (m *Machine) watchForStall() {
	w := &m.watch
	if !m.config.Follow || m.ended || m.rests() {
		return
	}
	if len(m.missing(func(*peer) bool { return false })) > 0 {
		w.idle = 0
		return
	}
	w.idle++
	patience := m.patience()
	if len(m.Missing()) > 0 {
		patience *= absentFactor
	} else {
		w.longest = max(w.longest, w.idle)
	}
	if w.idle <= patience {
		return
	}
	m.Retry()
	m.notify("the solve made no progress, and starts again")
}
