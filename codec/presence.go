package codec

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/cecdpop/cecdpop/internal/errkind"
)

const (
	// PhasePresence is the last token of the subjects that carry a [Presence].
	PhasePresence = "presence"

	presenceVersion = 1
	// maxCount bounds instances, rounds and stamps, so that a leader plus a round is exact in any language.
	maxCount = 1 << 52
)

// Presence is the state of a process that starts by itself, as told to one neighbour. It belongs to no attempt,
// and travels without the envelope of the bus.
type Presence struct {
	// Instance is a random number from 1 to 2^52 that the process drew when it started, at Since in Unix milliseconds.
	Instance uint64 `msgpack:"instance"`
	Since    int64  `msgpack:"since"`
	// Sequence grows with each message of an instance.
	Sequence uint64 `msgpack:"sequence,omitempty"`
	// Seen is the instance that the sender last heard from under the receiver's name.
	Seen uint64 `msgpack:"seen,omitempty"`

	// Round and Leader, the instance that proposed it, name the sender's attempt, which uses Readings.
	Round    uint64    `msgpack:"round,omitempty"`
	Leader   uint64    `msgpack:"leader,omitempty"`
	Readings []Reading `msgpack:"readings,omitempty"`
	// Parent is the instance from which the sender learned of the attempt.
	Parent uint64 `msgpack:"parent,omitempty"`
	// Missing names agents that the attempt waits for.
	Missing []string `msgpack:"missing,omitempty"`
	// Done says that the sender, and all who learned of the attempt through it, have their results.
	Done bool `msgpack:"done,omitempty"`
	// Settled is the last attempt of which every process has a result, as its leader plus its round.
	Settled uint64 `msgpack:"settled,omitempty"`

	// Receipt is for the receiver to keep, and Returned is one that an earlier life of the receiver left.
	Receipt  []byte `msgpack:"receipt,omitempty"`
	Returned []byte `msgpack:"returned,omitempty"`
	// Leaving says that the sender takes part in no further attempt.
	Leaving bool `msgpack:"leaving,omitempty"`
	// Refusal tells the instance Seen why it must stop.
	Refusal string `msgpack:"refusal,omitempty"`

	// Follows says that the sender can take part in a live attempt, and Live that its attempt is one.
	Follows bool  `msgpack:"follows,omitempty"`
	Live    *Live `msgpack:"live,omitempty"`
	// Stop asks all processes of that attempt to finish with what they have, and is passed on.
	// It comes from a time limit, a failure or a lasting result.
	Stop bool `msgpack:"stop,omitempty"`
	// Verdict goes with Done, and is that of the sender and all below it. Settlement goes with Settled, and is the
	// leader's. Each process shows that one, with the values that it had at its number.
	Verdict    *Verdict `msgpack:"verdict,omitempty"`
	Settlement *Verdict `msgpack:"settlement,omitempty"`
	// Values are those of the sending agent's variables that share a constraint with the receiver's. They come now and then.
	Values []Setting `msgpack:"values,omitempty"`
	// Memento is up to 64 KiB for the receiver to keep, and Reminder is the last that an earlier life of the receiver left.
	Memento  []byte `msgpack:"memento,omitempty"`
	Reminder []byte `msgpack:"reminder,omitempty"`
}

// Reading is the value of an external variable, as JSON. Of two readings of one sensor, the higher stamp wins.
type Reading struct {
	Sensor string `msgpack:"sensor"`
	Stamp  uint64 `msgpack:"stamp"`
	Value  string `msgpack:"value"`
}

type versionedPresence struct {
	Version  int64 `msgpack:"presence"`
	Presence `msgpack:",inline"`
}

// MarshalPresence returns the body of a presence message.
func MarshalPresence(p Presence) []byte {
	var body bytes.Buffer
	encoder := msgpack.NewEncoder(&body)
	encoder.UseCompactInts(true)
	_ = encoder.Encode(versionedPresence{presenceVersion, p}) // these types always encode, and a buffer takes all
	return body.Bytes()
}

// UnmarshalPresence reads the body of a presence message, from a sender that it does not trust.
func UnmarshalPresence(body []byte) (Presence, error) {
	if err := checkStructure(body); err != nil {
		return Presence{}, err
	}
	var decoded versionedPresence
	if err := msgpack.Unmarshal(body, &decoded); err != nil {
		return Presence{}, errkind.Errorf(ErrMalformed, "presence message: %w", err)
	}
	if decoded.Version != presenceVersion {
		return Presence{}, errkind.Errorf(ErrVersion, "presence message of version %d; this program speaks version %d", decoded.Version, presenceVersion)
	}
	return decoded.Presence, decoded.validate()
}

func (p Presence) validate() error {
	if p.Instance == 0 || max(p.Instance, p.Leader, p.Round) > maxCount {
		return errkind.Errorf(ErrMalformed, "presence message: its instance, leader or round is out of range")
	}
	for i, reading := range p.Readings {
		if reading.Stamp > maxCount || i > 0 && p.Readings[i-1].Sensor >= reading.Sensor {
			return errkind.Errorf(ErrMalformed, "presence message: its readings are out of order, or a stamp is out of range")
		}
	}
	for i := 1; p.Live != nil && i < len(p.Live.Held); i++ {
		if p.Live.Held[i-1].Agent >= p.Live.Held[i].Agent {
			return errkind.Errorf(ErrMalformed, "presence message: its held agents are out of order")
		}
	}
	return nil
}

// String describes the message in one line.
func (p Presence) String() string {
	words := []string{fmt.Sprintf("instance %d", p.Instance)}
	add := func(when bool, format string, values ...any) {
		if when {
			words = append(words, fmt.Sprintf(format, values...))
		}
	}
	add(p.Round != 0, "attempt %d (round %d)", p.Leader+p.Round, p.Round)
	for _, reading := range p.Readings {
		add(true, "%q", reading.Sensor+"="+strings.Trim(reading.Value, `"`))
	}
	if p.Live != nil {
		add(p.Live.Continues != 0, "continues %d", p.Live.Continues)
		for _, hold := range p.Live.Held {
			add(true, "holds %q", hold.Agent)
		}
	}
	add(p.Stop, "stop")
	add(len(p.Missing) > 0, "missing %q", p.Missing)
	add(p.Done, "done")
	add(p.Settled != 0 && p.Settled == p.Leader+p.Round, "settled")
	add(p.Leaving, "leaving")
	add(p.Refusal != "", "refuses %d: %q", p.Seen, p.Refusal)
	return strings.Join(words, ", ")
}
