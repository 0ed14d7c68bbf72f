package device

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/device/rendezvous"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// fail ends a process whose parts disagree, unless it has worked before: then the newcomer is the one to go.
func (s *session) fail(reason string) {
	if s.shown != nil {
		s.warnOfTrouble(reason + "; the last values stand")
		s.machine.Reject()
		return
	}
	s.failure = s.failed(reason)
	s.machine.End()
}

// outlast turns an error into a warning in a follower that has had a result. Its machine then sees to another attempt.
func (s *session) outlast(err error) error {
	if err == nil || !s.Follow || s.shown == nil || s.Conn.IsClosed() {
		return err
	}
	s.warnOfTrouble(err.Error() + "; still following")
	return nil
}

// warnOfTrouble is for what may come again each second. It says the same thing only once a minute.
func (s *session) warnOfTrouble(trouble string) {
	const remembered = 64
	if time.Since(s.troubles[trouble]) < time.Minute {
		return
	}
	if len(s.troubles) == remembered {
		clear(s.troubles)
	}
	s.troubles[trouble] = time.Now()
	s.warn("%s", trouble)
}

func (s *session) refused(refusal *rendezvous.Refusal) error {
	link := refusal.Link
	switch refusal.Reason {
	case rendezvous.NameTaken:
		return fmt.Errorf("agent %q in run %q: %w; stop it, or use another run name", link.Local, s.Run, ErrNameTaken)
	case rendezvous.NotNeighbour:
		return errkind.Errorf(ErrPartsDisagree, "the parts disagree: that of agent %q has %q as a neighbour, but not the other way round", link.Local, link.Remote)
	default:
		return errkind.Errorf(solve.ErrRunFailed, "agent %q refused agent %q: %.80q", link.Remote, link.Local, refusal.Reason)
	}
}

// awaited names all that the run cannot go on without.
func (s *session) awaited() []string {
	if !s.Conn.IsConnected() {
		return []string{"the NATS server"} // the neighbours only seem to be missing
	}
	return s.machine.Missing()
}

func (s *session) reportMissing() {
	missing, held := s.awaited(), heldNames(s.machine.Attempt().Held())
	if s.shown != nil && !s.Follow || s.failure != nil || slices.Equal(missing, s.missing) && slices.Equal(held, s.held) {
		return
	}
	s.missing, s.held = missing, held
	switch {
	case len(missing) > 0:
		s.warn("waiting for %s", listNames(missing))
	case len(held) > 0:
		s.warn("going on without %s, held at the last values", listNames(held))
	default:
		s.warn("all agents are here")
	}
}

func (s *session) warn(format string, values ...any) {
	if s.Warn != nil && s.warnings.Allow() {
		s.Warn(fmt.Sprintf(format, values...))
	}
}

// notAllowed returns a refusal if the run cannot do without its subject. Those of an attempt are its endpoint's business.
func (s *session) notAllowed(refusal *bus.Refusal) error {
	switch needed, optional := s.wire.noteRefusal(refusal); {
	case strings.HasPrefix(refusal.Subject, bus.RunPrefix(s.Run)+"unchanged."):
		s.warnOfUnchanged(refusal)
	case optional:
		s.warnOfTrouble("requests for values will go unanswered: " + refusal.Error())
	case needed && refusal.Subject == "":
		return refusal.Err
	case needed:
		return fmt.Errorf("%w; 'cecdpop permissions' prints what an agent needs", refusal.Err)
	}
	return nil
}

// warnOfUnchanged speaks only once, since most runs have no hub that would miss those values.
func (s *session) warnOfUnchanged(refusal *bus.Refusal) {
	if !s.unchangedRefused {
		s.unchangedRefused = true
		s.warn("a process that has the whole problem may lack the values that did not change: %v; 'cecdpop permissions' prints what an agent needs", refusal)
	}
}

// listNames puts a few names into a sentence.
func listNames(names []string) string {
	if len(names) > maxListed {
		return strings.Join(names[:maxListed], ", ") + " and more"
	}
	return strings.Join(names, ", ")
}
