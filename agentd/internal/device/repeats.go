package device

import (
	"time"

	"github.com/cecdpop/cecdpop/dcop"
)

// A follower with thousands of variables would spend far longer on the values that have not changed than on a reading.
// So it publishes them behind the changes, a few at a time, and slows down while its agents solve. Where the next result
// comes first, it goes on from there, once round.

const (
	// fewValues are published at once, and are also how many go out between two waits for the server.
	fewValues = 128
	// repeatPause is between two lots during a solve, and repeatPatience the longest wait for the server.
	repeatPause, repeatPatience = 10 * time.Millisecond, time.Second
)

// repeats is how far that has got, under the mutex of the values.
type repeats struct {
	next, left int             // among the names
	skip       dcop.Assignment // the changes of the last result
	active     bool
}

// repeatLater is called with the mutex held.
func (v *values) repeatLater(changed dcop.Assignment) {
	v.repeats.left, v.repeats.skip = len(v.names), changed
	if v.repeats.active {
		return
	}
	v.repeats.active = true
	v.repeating.Go(func() {
		for v.repeatSome() {
			if v.conn.IsConnected() {
				_ = v.conn.FlushTimeout(repeatPatience) // it only paces
			}
			if v.solving.Load() {
				time.Sleep(repeatPause)
			}
		}
	})
}

// repeatSome reports whether more are left.
func (v *values) repeatSome() bool {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	r, some := &v.repeats, make(dcop.Assignment, fewValues)
	for ; r.left > 0 && len(some) < fewValues && len(v.names) > 0; r.left-- {
		r.next = (r.next + 1) % len(v.names)
		name := v.names[r.next]
		_, sent := r.skip[name]
		if value, known := v.current[name]; known && !sent {
			some[name] = value
		}
	}
	_ = Publish(v.conn, v.run, some, v.header()) // they went out before, and the session notices a closed connection
	r.active = len(some) == fewValues
	return r.active
}
