package rendezvous

import (
	"cmp"
	"maps"
	"slices"

	"github.com/cecdpop/cecdpop/codec"
)

// Initial values are passed on like readings, since two agents that share a sensor need not share a constraint.
// Their stamp is the process's start, so that a restart can correct one. A hub's outrank those of any part,
// and a real reading outranks both.
const (
	hubStamps  = 1 << 48
	realStamps = 2 * hubStamps
)

func (c Config) initialReadings() (readings []codec.Reading) {
	stamp := uint64(max(c.Since.UnixMilli(), 0))
	if c.Hub {
		stamp += hubStamps
	}
	for sensor, value := range c.Initial {
		readings = append(readings, codec.Reading{Sensor: sensor, Stamp: stamp, Value: value})
	}
	return sorted(readings)
}

// Contradiction returns an initial value from another part that has displaced a different one of this process.
// Once the process has had a result there is none: it does not stop for a newcomer.
func (m *Machine) Contradiction() (theirs codec.Reading, ours string, found bool) {
	for _, reading := range m.attempt.Readings {
		if ours, known := m.config.Initial[reading.Sensor]; known && ours != reading.Value && reading.Stamp < hubStamps {
			return reading, ours, m.settled.Attempt == 0
		}
	}
	return codec.Reading{}, "", false
}

// maxCorrections in one heartbeat keeps two followers that each lack the other's value from a race.
const maxCorrections = 4

// correct puts back this process's value, with a higher stamp, for each merged reading that is outside its domain.
// It does so only once it has had a result; before, it is the one to go. It reports false if it must not do so now.
func (m *Machine) correct(merged []codec.Reading, from string) bool {
	if !m.isEstablished() || m.config.InDomain == nil {
		return true
	}
	corrected := false
	for _, ours := range m.attempt.Readings {
		i, _ := find(merged, ours.Sensor)
		theirs := &merged[i]
		if _, known := m.config.Initial[ours.Sensor]; !known || theirs.Value == ours.Value || m.config.InDomain(ours.Sensor, theirs.Value) {
			continue
		}
		if m.corrections >= maxCorrections {
			return false
		}
		m.notify("the parts disagree on the domain of %q: agent %.80q sent the value %.40q; the last reading stands", ours.Sensor, from, theirs.Value)
		theirs.Value, theirs.Stamp, corrected = ours.Value, theirs.Stamp+1, true
	}
	if corrected {
		m.corrections++
	}
	return true
}

// Sense takes readings that this process heard from the sensors themselves, as JSON by sensor.
func (m *Machine) Sense(readings map[string]string) {
	maps.Copy(m.heard, readings)
	m.advance()
}

// proposeReadings starts an attempt if what was heard differs from the current one's readings.
func (m *Machine) proposeReadings() {
	if changed := m.takeHeard(); len(changed) > 0 {
		m.propose(0, merge(m.attempt.Readings, changed), m.attempt.Held())
	}
}

// takeHeard returns those differences, and forgets them. Each process stamps a reading higher than all that it heard
// before, so the highest stamp of all is on the last reading.
func (m *Machine) takeHeard() (changed []codec.Reading) {
	for sensor, value := range m.heard {
		var current codec.Reading
		if i, found := find(m.attempt.Readings, sensor); found {
			current = m.attempt.Readings[i]
		}
		if current.Value != value {
			changed = append(changed, codec.Reading{Sensor: sensor, Stamp: max(current.Stamp, realStamps) + 1, Value: value})
		}
	}
	clear(m.heard)
	return sorted(changed)
}

func sorted(readings []codec.Reading) []codec.Reading {
	slices.SortFunc(readings, func(x, y codec.Reading) int { return cmp.Compare(x.Sensor, y.Sensor) })
	return readings
}

func find(readings []codec.Reading, sensor string) (int, bool) {
	return slices.BinarySearchFunc(readings, sensor, func(r codec.Reading, sensor string) int { return cmp.Compare(r.Sensor, sensor) })
}

// merge returns the newest reading of each sensor in two sorted lists. It is quick where the second is short.
func merge(a, b []codec.Reading) []codec.Reading {
	all := slices.Grow([]codec.Reading(nil), len(a)+1)
	for _, next := range b {
		at, found := find(a, next.Sensor)
		all, a = append(all, a[:at]...), a[at:]
		if found {
			if cmp.Or(cmp.Compare(a[0].Stamp, next.Stamp), cmp.Compare(a[0].Value, next.Value)) > 0 {
				next = a[0]
			}
			a = a[1:]
		}
		all = append(all, next)
	}
	return append(all, a...)
}
