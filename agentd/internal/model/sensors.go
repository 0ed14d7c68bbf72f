package model

import (
	"slices"

	"github.com/cecdpop/cecdpop/dcop"
)

// Sensors changes the readings of a model in place. Nothing else in a model that was built with them rests on a
// reading: a value or a pair counts as ruled out only if it is so at every reading, and a sum has the running totals of
// all readings. Priced sums are the exception, since they are never revised.
type Sensors struct {
	byName  map[string]*sensor
	names   map[*Constraint][]string
	changed map[*Constraint]bool // since the last Keep or Undo
	before  map[*sensor]int
}

type sensor struct {
	reading int
	uses    []use
}

// use is a constraint that has a sensor, and the way to move it from one reading to another.
type use struct {
	constraint *Constraint
	move       func(from, to int)
}

// NewSensors returns sensors for [Build] to fill.
func NewSensors() *Sensors {
	return &Sensors{byName: map[string]*sensor{}, names: map[*Constraint][]string{}, changed: map[*Constraint]bool{}, before: map[*sensor]int{}}
}

func (s *Sensors) add(v dcop.Variable, c *Constraint, move func(from, to int)) {
	known := s.byName[v.Name]
	if known == nil {
		known = &sensor{reading: v.Reading}
		s.byName[v.Name] = known
	}
	known.uses, s.names[c] = append(known.uses, use{c, move}), append(s.names[c], v.Name)
}

// Of returns the sorted names of the sensors in a node's constraints. Nil sensors have none.
func (s *Sensors) Of(local *Local) (names []string) {
	if s == nil {
		return nil
	}
	for _, c := range local.Constraints {
		names = append(names, s.names[c]...)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Set gives a sensor the value at an index of its domain. It passes over one that no constraint here has, and [NoValue].
func (s *Sensors) Set(name string, reading int) {
	known := s.byName[name]
	if known == nil || reading == NoValue {
		return
	}
	if _, noted := s.before[known]; !noted {
		s.before[known] = known.reading
	}
	known.set(reading)
	for _, u := range known.uses {
		s.changed[u.constraint] = true
	}
}

func (s *sensor) set(reading int) {
	for _, u := range s.uses {
		u.constraint.digest = nil
		u.move(s.reading, reading)
	}
	s.reading = reading
}

// Keep makes the readings those that [Sensors.Undo] goes back to.
func (s *Sensors) Keep() {
	clear(s.before)
	clear(s.changed)
}

// Undo takes back all readings since the last [Sensors.Keep].
func (s *Sensors) Undo() {
	for known, reading := range s.before {
		known.set(reading)
	}
	s.Keep()
}

// Check returns a node's share of codec.Update.Check.
func (s *Sensors) Check(local *Local) (check int64) {
	for _, c := range local.Constraints {
		if !s.changed[c] {
			continue
		}
		for _, at := range local.Partners(c) {
			switch other := &local.Neighbours[at]; {
			case other.Digests == nil:
			case other.Variable < local.Variable:
				check -= c.sumOfRows()
			default:
				check += c.sumOfRows()
			}
		}
	}
	return check
}

// Switch returns a constraint on a node's variable that costs something wherever it leaves one of its values.
func (l *Local) Switch(from int, cost dcop.Cost) *Constraint {
	builder, _ := dcop.NewTable([]int{len(l.Domain)}, cost) // no domain is too large for a table
	builder.Set([]int{from}, dcop.Cost{})
	return Derive("the switching cost", []string{l.Variable}, fileTable{builder.Table()})
}
