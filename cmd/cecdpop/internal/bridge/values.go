package bridge

import (
	"encoding/json"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec/bridgefile"
	"github.com/cecdpop/cecdpop/dcop"
)

// holdLimit is the longest that a value waits for the run to take the readings.
const holdLimit = 3 * time.Second

type variable struct {
	*bridgefile.Variable
	message *message // of the last value; nil before the first, and if it could not be sent
	// current says that the value has come since the bridge could last have missed one, and due that it is still to be sent.
	current, due bool
	// unanswered counts the requests in a row at which the run had a solution.
	unanswered int
}

// hold keeps values from the devices while they may rest on other readings than the bridge has: a run that restarts
// first solves for its initial values.
type hold struct {
	active bool
	since  time.Time // when the first value was kept back
}

func (b *Bridge) hearValue(received *nats.Msg) {
	v := b.bySubject[received.Subject]
	if v == nil {
		return
	}
	var value dcop.Value
	if err := json.Unmarshal(received.Data, &value); err != nil {
		b.troubles.warn("variable "+v.Name, "ignored a value that is no number, text or boolean", "variable", v.Name)
		return
	}
	v.message, v.current, v.unanswered = nil, true, 0
	topic, payload, err := v.Message(value)
	if err != nil {
		b.troubles.warn("variable "+v.Name, "a value is not sent", "variable", v.Name, "at", v.Place(), "error", err)
		return
	}
	v.message = &message{topic, payload, v.QoS, v.Retain}
	b.sendValue(v)
}

func (b *Bridge) sendValue(v *variable) {
	v.due = b.hold.active
	switch {
	case v.message == nil || b.outbox == nil:
	case !b.hold.active:
		b.log.Debug("value", "variable", v.Name, "topic", v.message.topic, "payload", string(v.message.payload))
		b.outbox.put(bus.ValueSubject(b.run, v.Name), *v.message)
	case b.hold.since.IsZero():
		b.hold.since = time.Now()
	}
}

func (b *Bridge) release() {
	if !b.hold.active {
		return
	}
	b.hold = hold{}
	for _, v := range b.variables {
		if v.due {
			b.sendValue(v)
		}
	}
}

// askForValues asks for those that are not current. The answers come as any value does, which a confined agent may send.
func (b *Bridge) askForValues(solved bool) {
	const patience = 2
	for _, v := range b.variables {
		if v.current {
			continue
		}
		if solved && v.unanswered == patience {
			b.log.Error("the run gives no value for this variable; check its name", "variable", v.Name, "at", v.Place())
		}
		if solved {
			v.unanswered++
		}
		b.publish(bus.GetSubject(b.run, v.Name), nil)
	}
}
