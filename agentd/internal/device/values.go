package device

import (
	"context"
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
	conn   *nats.Conn
	run    string
	follow bool
	guests map[string][]dcop.Value

	mutex    sync.Mutex
	current  dcop.Assignment
	gathered map[string]guestValue
	arrived  chan struct{}
}

type guestValue struct {
	attempt string
	value   dcop.Value
}

func newValues(config Config) *values {
	v := &values{
		conn: config.Conn, run: config.Run, follow: config.Follow, guests: map[string][]dcop.Value{},
		current: dcop.Assignment{}, gathered: map[string]guestValue{}, arrived: make(chan struct{}, 1),
	}
	for _, guest := range config.Guests {
		v.guests[guest.Name] = guest.Domain
	}
	return v
}

// Publish sends each value as JSON on its variable's subject, or none if a subject is too long.
func Publish(conn *nats.Conn, run string, values dcop.Assignment, header nats.Header) error {
	longest := ""
	for name := range values {
		if subject := bus.ValueSubject(run, name); len(subject) > len(longest) {
			longest = subject
		}
	}
	if err := bus.CheckSubject(conn, longest); err != nil {
		return err
	}
	for name, value := range values {
		message := &nats.Msg{Subject: bus.ValueSubject(run, name), Header: header, Data: []byte(toJSON(value))}
		if err := conn.PublishMsg(message); err != nil {
			return err
		}
	}
	return nil
}

// publish sends the values of an attempt. With none, as when it was infeasible, the last ones stand.
func (v *values) publish(attempt uint64, assignment dcop.Assignment) error {
	header := nats.Header{attemptHeader: {strconv.FormatUint(attempt, 10)}}
	if v.follow {
		header.Set(bus.RetainHeader, "true")
	}
	v.mutex.Lock() // held while sending, so that a repeat cannot put an old value after a new one
	defer v.mutex.Unlock()
	for name, value := range assignment {
		v.current[name] = value
	}
	return unlessOffline(Publish(v.conn, v.run, assignment, header))
}

// repeat answers a request for a current value: to the asker's inbox, or else on the value's own subject.
func (v *values) repeat(request *nats.Msg) {
	name := nameAt(request.Subject, 3)
	// NATS does not check a reply subject against the asker's rights, so any other would lend it this process's.
	subject := request.Reply
	if !strings.HasPrefix(subject, nats.InboxPrefix) || bus.CheckReply(v.conn, subject) != nil {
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
