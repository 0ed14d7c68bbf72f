package phase

import "github.com/cecdpop/cecdpop/codec"

// Diffusion detects the end of a computation that the leader sets off (Dijkstra and Scholten, "Termination detection
// for diffusing computations", 1980). Each message is acknowledged, but a node holds back the acknowledgement of the
// one that woke it until all of its own are in. So when the leader has all of its own, no message is under way.
type Diffusion struct {
	out             Outbox
	acknowledgement codec.Message
	leads           bool
	waker           *codec.Address
	unacknowledged  int
}

// NewDiffusion returns a node's side of a computation whose messages are each answered by acknowledgement.
func NewDiffusion(out Outbox, acknowledgement codec.Message, leads bool) Diffusion {
	return Diffusion{out: out, acknowledgement: acknowledgement, leads: leads}
}

// Send sends a message of the computation.
func (d *Diffusion) Send(to codec.Address, message codec.Message) {
	d.unacknowledged++
	d.out.Send(to, message)
}

// Handled is called after a message of the computation has been dealt with.
func (d *Diffusion) Handled(from codec.Address) {
	if d.leads || d.waker != nil || d.unacknowledged == 0 {
		d.out.Send(from, d.acknowledgement)
	} else {
		d.waker = new(from)
	}
}

// Acknowledged takes an acknowledgement.
func (d *Diffusion) Acknowledged() error {
	if d.unacknowledged == 0 {
		return ErrUnexpected
	}
	d.unacknowledged--
	if d.unacknowledged == 0 && d.waker != nil {
		d.out.Send(*d.waker, d.acknowledgement)
		d.waker = nil
	}
	return nil
}

// State is [Done] only at the leader, once the computation is over everywhere.
func (d *Diffusion) State() State {
	switch {
	case d.unacknowledged > 0:
		return Running
	case d.leads:
		return Done
	default:
		return Idle
	}
}
