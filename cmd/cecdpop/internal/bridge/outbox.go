package bridge

import "sync"

// message is one to publish on the broker.
type message struct {
	topic   string
	payload []byte
	qos     byte
	retain  bool
}

// outbox holds the latest message of each variable, and of the status, so that a slow broker gets no backlog of old values.
// It is safe for concurrent use.
type outbox struct {
	filled chan struct{}

	mutex   sync.Mutex
	waiting []message
	places  map[string]int // in waiting
}

func newOutbox() *outbox { return &outbox{filled: make(chan struct{}, 1), places: map[string]int{}} }

// put replaces the message that waits under a key, if there is one.
func (o *outbox) put(key string, m message) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if place, waits := o.places[key]; waits {
		o.waiting[place] = m
		return
	}
	o.places[key] = len(o.waiting)
	o.waiting = append(o.waiting, m)
	select {
	case o.filled <- struct{}{}:
	default:
	}
}

func (o *outbox) take() []message {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	taken := o.waiting
	o.waiting = nil
	clear(o.places)
	return taken
}
