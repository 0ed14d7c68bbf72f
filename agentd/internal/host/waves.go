package host

import (
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/elect"
	"github.com/cecdpop/cecdpop/codec"
)

// waveGate makes the election cheap. Left alone, each node passes on several waves before the strongest reaches it.
// The gate holds back the waves of candidates weaker than the strongest that any node here has passed on.
//
// To the nodes, here and elsewhere, that is only a slow link. The strongest wave of all is never held, and in a connected
// graph it reaches every node, which makes that node's held waves void. In a graph of several pieces it does not. So the
// gate opens for good at the first message of a later phase, which the strongest piece sends without help from the others.
//
// A held wave keeps the simulated time at which it was made, so that only lacks the steps on waves that are void.
//
// Each pair's order is kept: within one wave a node sends a neighbour one message, and those of its earlier waves are dropped.
type waveGate struct {
	root      string
	open      bool
	strongest elect.Rank
	held      []node.Envelope
	heldFor   map[string]string // by sender, the candidate whose held waves are not void
}

func newWaveGate(root string) waveGate { return waveGate{root: root, heldFor: map[string]string{}} }

// filter returns what may be sent now, given what the nodes have produced. It may reuse the slice.
func (g *waveGate) filter(sent []node.Envelope) []node.Envelope {
	if g.open {
		return sent
	}
	passed := sent[:0]
	for i, envelope := range sent {
		switch m := envelope.Message.(type) {
		case *codec.Hello:
		case *codec.Echo:
			g.noteJoined(envelope.From.Variable, m.Candidate)
		case *codec.Wave:
			if g.isOutranked(m) {
				g.held = append(g.held, envelope)
				g.heldFor[envelope.From.Variable] = m.Candidate.Variable
				continue
			}
			g.strongest = g.rank(m)
			g.noteJoined(envelope.From.Variable, m.Candidate.Variable)
		default:
			return slices.Concat(passed, g.release(), sent[i:])
		}
		passed = append(passed, envelope)
	}
	return passed
}

func (g *waveGate) rank(wave *codec.Wave) elect.Rank {
	return elect.Rank{Requested: wave.Candidate.Variable == g.root, Degree: wave.Degree, Name: wave.Candidate.Variable}
}

func (g *waveGate) isOutranked(wave *codec.Wave) bool { return g.rank(wave).Compare(g.strongest) < 0 }

// noteJoined voids a sender's held waves if they are of another candidate.
func (g *waveGate) noteJoined(sender, candidate string) {
	if earlier, holds := g.heldFor[sender]; holds && earlier != candidate {
		delete(g.heldFor, sender)
	}
}

// release opens the gate, and returns the held waves that are not void.
func (g *waveGate) release() (waves []node.Envelope) {
	for _, envelope := range g.held {
		if g.heldFor[envelope.From.Variable] == envelope.Message.(*codec.Wave).Candidate.Variable {
			waves = append(waves, envelope)
		}
	}
	*g = waveGate{open: true}
	return waves
}
