package muster

import (
	"cmp"
	"maps"
	"slices"

	"github.com/cecdpop/cecdpop/codec"
)

// Sense takes readings that this process heard from the sensors themselves, as JSON by sensor.
func (m *Machine) Sense(readings map[string]string) {
	maps.Copy(m.heard, readings)
	m.advance()
}

// proposeReadings starts an attempt if what was heard differs from the current one's readings. Each process
// stamps a reading higher than all that it heard before, so the highest stamp of all is on the last reading.
func (m *Machine) proposeReadings() {
	var changed []codec.Reading
	for sensor, value := range m.heard {
		var current codec.Reading
		if i := slices.IndexFunc(m.attempt.Readings, func(r codec.Reading) bool { return r.Sensor == sensor }); i >= 0 {
			current = m.attempt.Readings[i]
		}
		if current.Value != value {
			changed = append(changed, codec.Reading{Sensor: sensor, Stamp: current.Stamp + 1, Value: value})
		}
	}
	clear(m.heard)
	if len(changed) > 0 {
		m.propose(0, merge(m.attempt.Readings, changed))
	}
}

// merge returns the newest reading of each sensor, sorted by sensor.
func merge(a, b []codec.Reading) []codec.Reading {
	all := slices.Concat(a, b)
	slices.SortFunc(all, func(x, y codec.Reading) int {
		return cmp.Or(cmp.Compare(x.Sensor, y.Sensor), cmp.Compare(y.Stamp, x.Stamp), cmp.Compare(y.Value, x.Value))
	})
	return slices.CompactFunc(all, func(x, y codec.Reading) bool { return x.Sensor == y.Sensor })
}
