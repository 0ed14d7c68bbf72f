package device

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/device/rendezvous"
	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// Share is what a process has of the problem, and all that a reload replaces.
type Share struct {
	// Host is the pattern of each attempt, which gets its own Link and Memory and a Part with its readings.
	Host host.Config
	// Guests are the variables that devices decide. A hub adds their values to its results.
	Guests []dcop.Variable
}

// reloader takes new shares on any goroutine, and keeps the latest for the session.
type reloader struct {
	hub     bool
	agents  []string
	sensors *sensors
	next    chan Share // has room for one, and is filled under the sensors' mutex
}

func (r *reloader) whole(problem *dcop.Problem, options solve.Options) error {
	if !r.hub {
		return errkind.Mark(dcop.ErrInvalidProblem, errors.New("this process runs a part, so it cannot take a whole problem"))
	}
	share, err := hubShare(problem, options)
	if err == nil {
		r.offer(share, options.Nearest)
	}
	return err
}

func (r *reloader) part(part *dcop.Part, options solve.Options) error {
	err := validatePart(part)
	switch {
	case r.hub:
		err = errors.New("this process has the whole problem, so it cannot take a part")
	case err == nil && !slices.Equal(slices.Sorted(slices.Values(part.Agents)), slices.Sorted(slices.Values(r.agents))):
		err = fmt.Errorf("the part is that of %s, and this process runs %s", listNames(part.Agents), listNames(r.agents))
	}
	if err != nil {
		return errkind.Mark(dcop.ErrInvalidProblem, err)
	}
	r.offer(Share{Host: options.Host(part)}, options.Nearest)
	return nil
}

// offer changes the sensors at once, so that the caller's next reading is one for the new problem.
func (r *reloader) offer(share Share, nearest []string) {
	r.sensors.replace(share.Host.Part.Problem, nearest, func() {
		select {
		case <-r.next:
		default:
		}
		r.next <- share
	})
}

// adopt makes the session's share the one in force, and returns what the machine needs to know of it.
func (s *session) adopt() rendezvous.Config {
	part := s.Host.Part
	process := rendezvous.Config{
		Agents: part.Agents, Links: linksOf(part), Initial: initialValues(part.Problem), Hub: s.Hub, Since: time.Now(),
		Follow: s.Follow, InDomain: s.sensors.inDomain, MaxPayload: int(s.Conn.MaxPayload()), Suffices: s.keeper.suffices,
	}
	if !s.Follow && len(process.Links) > 0 {
		process.Secret = digest(s.Host)
	}
	if s.Hold {
		process.Holding = &rendezvous.Holding{Grace: s.Grace, LastValues: s.keeper.lastValues}
	}
	s.alone, s.guestsSettled = len(process.Links) == 0, map[string]uint64{}
	for _, guest := range s.Guests {
		s.guestsSettled[guest.Owner()] = 0
	}
	s.wire.setLinks(process.Links)
	s.values.configure(s.Share)
	s.keeper.configure(s.Config, process.Links)
	return process
}

// reload goes on with another share. The readings and the values stay.
func (s *session) reload(share Share) error {
	wasAlone, knewStatus := s.alone, s.knowsVariable(bus.StatusName)
	s.Share, s.finished = share, nil // a result that is yet to settle would be of the old one
	for _, sensor := range s.machine.Reconfigure(s.adopt()) {
		s.warn("the last reading of %q is outside its new domain, so it is back at its initial value", sensor)
	}
	clear(s.sensed)
	if s.alone != wasAlone || s.knowsVariable(bus.StatusName) != knewStatus { // its subjects depend on those
		s.stopAnnouncing()
		s.postView()
		s.statusTroubles, s.stopAnnouncing = s.announce()
	}
	return s.listen()
}
