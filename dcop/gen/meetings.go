package gen

import (
	"errors"
	"fmt"

	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// Meetings describes meeting scheduling with private events as variables. Each person is an agent with one
// variable for each meeting that they attend. Attendees must agree on the slot, nobody can be in two meetings
// at once, and each attendee gives each slot a utility from 0 to 100. The total is maximised.
type Meetings struct {
	People, Meetings, Slots int
	// Attendees is the number of people in each meeting.
	Attendees int
	Seed      uint64
	Unplanted bool
}

// Generate returns the problem. It fails if a setting is out of range, or too tight for a solution to be planted.
func (m Meetings) Generate() (*dcop.Problem, error) {
	if err := m.check(); err != nil {
		return nil, err
	}
	problem := &dcop.Problem{Name: fmt.Sprintf("meetings-%d", m.Seed), Objective: dcop.Maximize}
	d := newDice(m.Seed)
	slots, agree, clash := dcop.Range(1, m.Slots), relation(m.Slots, equal), apart(m.Slots, 0)
	diaries := make([][]int, m.People)
	for meeting, attendees := range m.invite(d) {
		for i, person := range attendees {
			variable := problem.AddVariable(fmt.Sprintf("m%d_p%d", meeting+1, person+1), slots)
			problem.Variables[variable].Agent = fmt.Sprintf("p%d", person+1)
			constrain(problem, "prefer", d.prices(maxPrice, m.Slots), variable)
			if i > 0 {
				constrain(problem, "agree", agree, variable-1, variable)
			}
			for _, earlier := range diaries[person] {
				constrain(problem, "clash", clash, earlier, variable)
			}
			diaries[person] = append(diaries[person], variable)
		}
	}
	return problem, nil
}

func (m Meetings) check() error {
	err := errors.Join(
		checkRange("People", "the number of people", m.People, 1, maxVariables),
		checkRange("Meetings", "the number of meetings", m.Meetings, 1, maxVariables),
		checkRange("Slots", "the number of slots", m.Slots, 1, maxDomain),
		checkRange("Attendees", "the number of attendees", m.Attendees, 1, max(m.People, 1)),
	)
	if err != nil {
		return err
	}
	variables := int64(m.Meetings) * int64(m.Attendees)
	if variables > maxVariables {
		return errkind.Errorf(dcop.ErrLimit, "that makes %d variables; the limit is %d", variables, maxVariables)
	}
	if fit := int64(m.People/m.Attendees) * int64(m.Slots); !m.Unplanted && int64(m.Meetings) > fit {
		return &dcop.OptionError{Option: "Meetings", Err: fmt.Errorf("only %d such meetings fit into %d slots; add people or slots, or do not plant a solution", fit, m.Slots)}
	}
	clashes := variables * variables / int64(2*m.People) // on average
	return checkSize(variables+clashes, m.Slots*m.Slots)
}

// invite returns each meeting's attendees. To plant a solution, meetings take turns at the slots of a hidden
// schedule, and those in one slot share nobody.
func (m Meetings) invite(d dice) [][]int {
	type booking struct{ slot, person int }
	booked := map[booking]bool{}
	invited := make([][]int, m.Meetings)
	for turn, meeting := range d.order(m.Meetings) {
		slot := turn
		if !m.Unplanted {
			slot %= m.Slots
		}
		for len(invited[meeting]) < m.Attendees {
			if person := d.below(m.People); !booked[booking{slot, person}] {
				booked[booking{slot, person}] = true
				invited[meeting] = append(invited[meeting], person)
			}
		}
	}
	return invited
}
