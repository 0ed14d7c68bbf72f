package gen

import (
	"errors"
	"fmt"
	"slices"

	"github.com/cecdpop/cecdpop/dcop"
)

const (
	maxGridSide = 1_000
	// trackersNeeded is how many sensors it takes to locate a target.
	trackersNeeded = 2
	maxEnergy      = 50
)

// Sensors describes target tracking on a grid of sensors. A target is in sight of the four sensors around its
// square, and at least two of them must track it. A sensor is idle or tracks one target, which takes from 0 to
// 50 in energy and earns that target's worth, from 0 to 100. Earnings less energy are maximised.
type Sensors struct {
	Rows, Columns, Targets int
	Seed                   uint64
	Unplanted              bool
}

// Generate returns the problem. It fails if a setting is out of range, or too tight for a solution to be planted.
func (s Sensors) Generate() (*dcop.Problem, error) {
	err := errors.Join(checkRange("Rows", "the number of rows", s.Rows, 2, maxGridSide), checkRange("Columns", "the number of columns", s.Columns, 2, maxGridSide))
	if err == nil {
		err = checkRange("Targets", "the number of targets", s.Targets, 0, s.Rows*s.Columns)
	}
	if err != nil {
		return nil, err
	}
	d := newDice(s.Seed)
	watchers := s.place(d)
	if len(watchers) < s.Targets {
		return nil, &dcop.OptionError{Option: "Targets", Err: fmt.Errorf("only %d targets found two free sensors; enlarge the grid, or do not plant a solution", len(watchers))}
	}
	problem := &dcop.Problem{Name: fmt.Sprintf("sensors-%d", s.Seed), Objective: dcop.Maximize}
	for sensor := range s.Rows * s.Columns {
		problem.AddVariable(fmt.Sprintf("s%d_%d", sensor/s.Columns+1, sensor%s.Columns+1), dcop.Texts("idle"))
	}
	for target, sensors := range watchers {
		for _, sensor := range sensors {
			problem.Variables[sensor].Domain = append(problem.Variables[sensor].Domain, targetName(target))
		}
	}
	for target, sensors := range watchers {
		table := trackingTable(problem, sensors, targetName(target), d.below(maxPrice+1))
		problem.Constraints = append(problem.Constraints, dcop.Constraint{Name: "track_" + targetName(target).String(), Scope: sensors, Table: table})
	}
	for sensor, variable := range problem.Variables {
		constrain(problem, "energy", tabulate(func(indices []int) dcop.Cost {
			return dcop.Whole(-int64(min(indices[0], 1) * d.below(maxEnergy+1)))
		}, len(variable.Domain)), sensor)
	}
	return problem, nil
}

func targetName(target int) dcop.Value { return dcop.Text(fmt.Sprintf("t%d", target+1)) }

// place returns the four sensors around each target. It goes round the squares in a random order.
// To plant a solution, it reserves two sensors for each target, and passes over a square that has too few left.
func (s Sensors) place(d dice) (watchers [][]int) {
	squares := d.order((s.Rows - 1) * (s.Columns - 1))
	reserved := make([]bool, s.Rows*s.Columns)
	for turn, passed := 0, 0; len(watchers) < s.Targets && passed < len(squares); turn++ {
		square := squares[turn%len(squares)]
		first := square + square/(s.Columns-1)
		corners := []int{first, first + 1, first + s.Columns, first + s.Columns + 1}
		if !s.Unplanted {
			free := slices.DeleteFunc(slices.Clone(corners), func(sensor int) bool { return reserved[sensor] })
			if len(free) < trackersNeeded {
				passed++
				continue
			}
			for _, i := range d.order(len(free))[:trackersNeeded] {
				reserved[free[i]] = true
			}
		}
		watchers, passed = append(watchers, corners), 0
	}
	return watchers
}

func trackingTable(problem *dcop.Problem, sensors []int, target dcop.Value, worth int) *dcop.Table {
	var sizes []int
	for _, sensor := range sensors {
		sizes = append(sizes, len(problem.Variables[sensor].Domain))
	}
	return tabulate(func(indices []int) dcop.Cost {
		trackers := 0
		for i, sensor := range sensors {
			if problem.Variables[sensor].Domain[indices[i]] == target {
				trackers++
			}
		}
		if trackers < trackersNeeded {
			return dcop.Forbidden()
		}
		return dcop.Whole(int64(trackers * worth))
	}, sizes...)
}
