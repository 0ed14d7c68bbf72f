package device

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/dcop"
)

const (
	// attemptHeader tells a hub which of its results a device's value belongs to.
	attemptHeader = "Cecdpop-Attempt"
	// gatherTime is how long a hub waits for those values.
	gatherTime = 2 * time.Second
)

// values publishes this process's decided values, repeats them on request, and collects those of a hub's guests.
type values struct {
	conn             *nats.Conn
	run              string
	follow           bool
	changesOnly, hub bool
	guests           map[string][]dcop.Value

	mutex   sync.Mutex
	current dcop.Assignment
	// attempt is that of the current values, and reconnects counts those of conn when all were last published.
	attempt, reconnects uint64
	gathered            map[string]guestValue
	arrived             chan struct{}
}

type guestValue struct {
	attempt string
	value   dcop.Value
}

func newValues(config Config) *values {
	v := &values{
		conn: config.Conn, run: config.Run, follow: config.Follow, guests: map[string][]dcop.Value{},
		changesOnly: config.ChangesOnly, hub: config.Hub, reconnects: config.Conn.Stats().Reconnects,
		current: dcop.Assignment{}, gathered: map[string]guestValue{}, arrived: make(chan struct{}, 1),
	}
	for _, guest := range config.Guests {
		v.guests[guest.Name] = guest.Domain
	}
	return v
}

// Publish sends each value as JSON on its variable's subject, or none if a subject is too long.
func Publish(conn *nats.Conn, run string, values dcop.Assignment, header nats.Header) error {
	return publishOn(bus.ValueSubject, conn, run, values, header)
}

func publishOn(subjectOf func(run, variable string) string, conn *nats.Conn, run string, values dcop.Assignment, header nats.Header) error {
	longest := ""
	for name := range values {
		if subject := subjectOf(run, name); len(subject) > len(longest) {
			longest = subject
		}
	}
	if err := bus.CheckSubject(conn, longest); err != nil {
		return err
	}
	for name, value := range values {
		message := &nats.Msg{Subject: subjectOf(run, name), Header: header, Data: []byte(toJSON(value))}
		if err := conn.PublishMsg(message); err != nil {
			return err
		}
	}
	return nil
}

// publish sends the values of an attempt. With none, as when it was infeasible, the last ones stand.
func (v *values) publish(attempt uint64, assignment dcop.Assignment) error {
	v.mutex.Lock() // held while sending, so that a repeat cannot put an old value after a new one
	defer v.mutex.Unlock()
	if len(assignment) == 0 {
		return nil
	}
	v.attempt = attempt
	due, unchanged := assignment, dcop.Assignment{}
	if v.changesOnly {
		due = dcop.Assignment{}
		for name, value := range assignment {
			if last, known := v.current[name]; !known || last != value {
				due[name] = value
			} else if !v.hub { // a hub may wait for it, and may have restarted since it last heard it
				unchanged[name] = value
			}
		}
	}
	maps.Copy(v.current, due)
	if err := unlessOffline(Publish(v.conn, v.run, due, v.header())); err != nil {
		return err
	}
	return unlessOffline(publishOn(bus.UnchangedSubject, v.conn, v.run, unchanged, v.header()))
}

func (v *values) header() nats.Header {
	header := nats.Header{attemptHeader: {strconv.FormatUint(v.attempt, 10)}}
	if v.follow {
		header.Set(bus.RetainHeader, "true")
	}
	return header
}

// makeUpForOutage publishes all values once the connection is back, if no later result would repeat a change that was lost.
func (v *values) makeUpForOutage() error {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	reconnects := v.conn.Stats().Reconnects
	if !v.changesOnly || reconnects == v.reconnects || !v.conn.IsConnected() {
		return nil
	}
	v.reconnects = reconnects
	return unlessOffline(Publish(v.conn, v.run, v.current, v.header()))
}

// isInbox reports whether an answer may go to a subject. NATS does not check a reply subject against the asker's
// rights, so any other would lend it this process's.
func isInbox(conn *nats.Conn, subject string) bool {
	return strings.HasPrefix(subject, nats.InboxPrefix) && bus.CheckReply(conn, subject) == nil
}

// repeat answers a request for a current value: to the asker's inbox, or else on the value's own subject.
func (v *values) repeat(request *nats.Msg) {
	name, subject := nameAt(request.Subject, 3), request.Reply
	if !isInbox(v.conn, subject) {
		subject = bus.ValueSubject(v.run, name)
	}
	if bus.CheckSubject(v.conn, subject) != nil {
		return
	}
	v.mutex.Lock()
	defer v.mutex.Unlock()
	if value, known := v.current[name]; known {
		_ = v.conn.Publish(subject, []byte(toJSON(value))) // the asker asks again
	}
}

func (v *values) receive(message *nats.Msg) {
	name, attempt := nameAt(message.Subject, 3), message.Header.Get(attemptHeader)
	var value dcop.Value
	if attempt == "" || value.UnmarshalJSON(message.Data) != nil || !slices.Contains(v.guests[name], value) {
		return
	}
	v.mutex.Lock()
	v.gathered[name] = guestValue{attempt, value}
	v.mutex.Unlock()
	signal(v.arrived)
}

// gather adds the guests' values of an attempt to an assignment, and returns the names of those that did not come.
func (v *values) gather(ctx context.Context, attempt uint64, into dcop.Assignment) (absent []string) {
	ctx, cancel := context.WithTimeout(ctx, gatherTime)
	defer cancel()
	for {
		absent = v.collect(strconv.FormatUint(attempt, 10), into)
		if len(absent) == 0 {
			return nil
		}
		select {
		case <-v.arrived:
		case <-ctx.Done():
			slices.Sort(absent)
			return absent
		}
	}
}

func (v *values) collect(attempt string, into dcop.Assignment) (absent []string) {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	for name := range v.guests {
		if guest := v.gathered[name]; guest.attempt == attempt {
			into[name] = guest.value
		} else {
			absent = append(absent, name)
		}
	}
	return absent
}

// signal wakes the reader of a channel with room for one, unless it is about to wake already.
func signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}
