package bridge

import (
	"bytes"
	"errors"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec/bridgefile"
)

// NATS keeps nothing, and a run that starts knows only initial values. So the bridge keeps each sensor's last reading,
// and sends it again if the ages in the run's status show that it has not arrived. It does not simply repeat them all,
// since a dead sensor would then look alive.

const (
	// ageDelay is how long a reading may take to show in the status of a run of several processes.
	ageDelay = 3 * time.Second
	// ageSlack covers the rounding of an age, and the drift of two clocks over a long one is ageDrift.
	ageSlack, ageDrift = 5 * time.Millisecond, 0.001
	// maxRepeats ends the repeating of a reading that the run ignores.
	maxRepeats = 2
)

type sensor struct {
	*bridgefile.Sensor
	reading          []byte // nil before the first
	heardAt, sentAt  time.Time
	repeats          int
	arrived, unknown bool // as the last status had it
}

func (b *Bridge) hearDevice(message mqtt.Message) {
	for _, s := range b.byTopic[message.Topic()] {
		switch reading, err := s.Reading(message.Payload()); {
		case errors.Is(err, bridgefile.ErrNoReading) && (s.reading != nil || len(message.Payload()) == 0):
		case err != nil:
			b.troubles.warn("sensor "+s.Name, "ignored a message", "sensor", s.Name, "at", s.Place(), "topic", s.Topic, "error", err)
		case message.Retained() && bytes.Equal(reading, s.reading): // a new connection brings it again
		default:
			b.log.Debug("reading", "sensor", s.Name, "value", string(reading))
			s.reading, s.heardAt, s.repeats, s.arrived = reading, time.Now(), 0, false
			b.sendReading(s)
		}
	}
}

func (b *Bridge) sendReading(s *sensor) {
	s.sentAt = time.Now()
	b.publish(bus.SensorSubject(b.run, s.Name), s.reading)
}

// repeatLostReadings compares the readings with a status that has just come. If the run has changed since the last,
// whatever kept a reading out may be gone. It reports whether the run is known to have all that it can take.
func (b *Bridge) repeatLostReadings(status *agentd.LiveStatus, changed bool) (complete bool) {
	complete = true
	for _, s := range b.sensors {
		entry, known := status.Readings[s.Name]
		if s.reading == nil || !known {
			continue
		}
		s.arrived = entry.Age != nil && *entry.Age*(1-ageDrift) <= (time.Since(s.heardAt)+ageSlack).Seconds()
		if changed {
			s.repeats = 0
		}
		if s.arrived || s.repeats == maxRepeats {
			continue
		}
		complete = false
		if changed || time.Since(s.sentAt) > ageDelay {
			s.repeats++
			b.sendReading(s)
		}
	}
	return complete
}

// isOverdue reports whether the next status should show the reading, or else lead to its repetition.
func (s *sensor) isOverdue() bool {
	return s.reading != nil && !s.arrived && !s.unknown && s.repeats < maxRepeats && time.Since(s.sentAt) > ageDelay
}

// repeatAllReadings is for a run that tells no ages.
func (b *Bridge) repeatAllReadings() {
	for _, s := range b.sensors {
		if s.reading != nil {
			b.sendReading(s)
		}
	}
}

// reportUnknownSensors takes a status that has all of the run's sensors.
func (b *Bridge) reportUnknownSensors(status *agentd.LiveStatus) {
	for _, s := range b.sensors {
		_, known := status.Readings[s.Name]
		if !known && !s.unknown {
			b.log.Error("the run has no such sensor", "sensor", s.Name, "at", s.Place())
		}
		s.unknown = !known
	}
}
