package runstore

import (
	"context"
	"strings"
	"sync"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/cecdpop/cecdpop/bus"
)

// refusals hands each of the server's refusals to the requests that it concerns, and to no others.
type refusals struct {
	inbox string // the connection's subscription for answers
	api   string

	mutex   sync.Mutex
	waiting map[*context.CancelCauseFunc]string // their subjects
	suspect *bus.Refusal                        // what may have cost the inbox, until an answer comes
}

func (r *refusals) init(conn *nats.Conn, api string) {
	r.api = api
	reply := conn.NewRespInbox()
	r.inbox, r.waiting = reply[:strings.LastIndexByte(reply, '.')]+".*", map[*context.CancelCauseFunc]string{}
}

func (r *refusals) watch(subject string, giveUp context.CancelCauseFunc) (stop func()) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.waiting[&giveUp] = subject
	return func() {
		r.mutex.Lock()
		defer r.mutex.Unlock()
		delete(r.waiting, &giveUp)
	}
}

func (r *refusals) note(refusal *bus.Refusal) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	deaf := refusal.Subscription && refusal.Subject == r.inbox
	if deaf || refusal.Subject == "" {
		r.suspect = refusal
	}
	refused := refusal.Subject
	if call, isAPI := strings.CutPrefix(refused, jetstream.DefaultAPIPrefix); isAPI { // a server takes its own domain off first
		refused = r.api + call
	}
	for giveUp, subject := range r.waiting {
		if deaf || !refusal.Subscription && refused == subject {
			(*giveUp)(refusal)
		}
	}
}

func (r *refusals) heard() {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.suspect = nil
}

func (r *refusals) deafness() *bus.Refusal {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.suspect
}
