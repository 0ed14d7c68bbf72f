package device

import (
	"maps"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// attemptHeader tells a hub which of its results a device's value belongs to.
const attemptHeader = "Cecdpop-Attempt"

// values publishes this process's decided values, repeats them on request, and collects those of a hub's guests.
type values struct {
	conn             *nats.Conn
	run              string
	follow           bool
	changesOnly, hub bool
	solving          atomic.Bool
	repeating        sync.WaitGroup
	// held are the agents that the last result did without, and cutOff also has those whose values did not come then.
	held   []string
	cutOff map[string]bool

	mutex   sync.Mutex
	names   []string // of this process's variables
	current dcop.Assignment
	// attempt is that of the current values, and reconnects counts those of conn when all were last published.
	attempt, reconnects uint64
	repeats             repeats
	guests              map[string]dcop.Variable
	gathered            map[string]guestValue
	arrived             chan struct{}
}

func newValues(config Config) *values {
	return &values{
		conn: config.Conn, run: config.Run, follow: config.Follow,
		changesOnly: config.ChangesOnly, hub: config.Hub, reconnects: config.Conn.Stats().Reconnects,
		current: dcop.Assignment{}, gathered: map[string]guestValue{}, arrived: make(chan struct{}, 1),
	}
}

// configure keeps the values of the variables that stay.
func (v *values) configure(share Share) {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	before, local := v.current, setOf(share.Host.Part.Agents)
	v.names, v.current, v.guests = nil, dcop.Assignment{}, map[string]dcop.Variable{}
	for _, variable := range share.Host.Part.Problem.Variables {
		if variable.External || !local[variable.Owner()] {
			continue
		}
		v.names = append(v.names, variable.Name)
		if value, known := before[variable.Name]; known {
			v.current[variable.Name] = value
		}
	}
	for _, guest := range share.Guests {
		v.guests[guest.Name] = guest
	}
}

// all returns a copy of the current values.
func (v *values) all() dcop.Assignment {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	return maps.Clone(v.current)
}

// settings returns the current values of some variables.
func (v *values) settings(names []string) []codec.Setting {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	return settingsOf(v.current, names)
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

// publish sends the values of an attempt that has a solution, the changes first. Chosen may leave out those that stay.
func (v *values) publish(attempt uint64, chosen dcop.Assignment) error {
	v.mutex.Lock() // held while sending, so that a repeat cannot put an old value after a new one
	defer v.mutex.Unlock()
	v.attempt = attempt
	changed := maps.Clone(chosen)
	maps.DeleteFunc(changed, func(name string, value dcop.Value) bool {
		last, known := v.current[name]
		return known && last == value
	})
	maps.Copy(v.current, changed)
	if err := unlessOffline(Publish(v.conn, v.run, changed, v.header())); err != nil || v.hub && v.changesOnly {
		return err
	}
	if v.hub && len(v.current)-len(changed) > fewValues {
		v.repeatLater(changed)
		return nil
	}
	unchanged, subjectOf := maps.Clone(v.current), bus.ValueSubject
	maps.DeleteFunc(unchanged, func(name string, _ dcop.Value) bool {
		_, sent := changed[name]
		return sent
	})
	if v.changesOnly { // a hub may wait for them, and may have restarted since it last heard them
		subjectOf = bus.UnchangedSubject
	}
	return unlessOffline(publishOn(subjectOf, v.conn, v.run, unchanged, v.header()))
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

// signal wakes the reader of a channel with room for one, unless it is about to wake already.
func signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}
