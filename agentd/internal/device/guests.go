package device

import (
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/dcop"
)

// gatherTime is how long a hub waits for the values of its guests.
const gatherTime = 2 * time.Second

type guestValue struct {
	attempt string
	value   dcop.Value
}

func (v *values) receive(message *nats.Msg) {
	name, attempt := nameAt(message.Subject, 3), message.Header.Get(attemptHeader)
	var value dcop.Value
	v.mutex.Lock()
	defer v.mutex.Unlock()
	if attempt != "" && value.UnmarshalJSON(message.Data) == nil && slices.Contains(v.guests[name].Domain, value) {
		v.gathered[name] = guestValue{attempt, value}
		signal(v.arrived)
	}
}

// gather adds the guests' values of an attempt to an assignment, and returns the names of those that did not come.
// While agents are held, it takes the last that it has heard of theirs, and of those that their loss has cut off.
func (v *values) gather(ctx context.Context, attempt uint64, held []string, into dcop.Assignment) (absent []string) {
	if !slices.Equal(held, v.held) {
		v.held, v.cutOff = held, setOf(held)
	}
	ctx, cancel := context.WithTimeout(ctx, gatherTime)
	defer cancel()
	number := strconv.FormatUint(attempt, 10)
	for absent = v.collect(number, into); len(absent) > 0 && ctx.Err() == nil; absent = v.collect(number, into) {
		select {
		case <-v.arrived:
		case <-ctx.Done():
		}
	}
	if len(held) > 0 {
		for _, name := range absent {
			v.cutOff[v.guests[name].Owner()] = true
		}
		absent = v.collect(number, into)
	}
	slices.Sort(absent)
	return absent
}

func (v *values) collect(attempt string, into dcop.Assignment) (absent []string) {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	for name, variable := range v.guests {
		switch guest, heard := v.gathered[name]; {
		case guest.attempt == attempt, heard && v.cutOff[variable.Owner()]:
			into[name] = guest.value
		case !v.cutOff[variable.Owner()]:
			absent = append(absent, name)
		}
	}
	return absent
}
