package node

import "github.com/cecdpop/cecdpop/codec"

// diffusion detects the end of a computation that the leader sets off, as Dijkstra and Scholten do: each message is
// acknowledged, but a node holds back the acknowledgement of the one that woke it until all of its own are in.
type diffusion struct {
	started bool // here, at the leader
	waker   *neighbour
	unacked int
}

func (n *Node) diffuse(to *neighbour, message codec.Message) {
	n.diffusion.unacked++
	n.send(to.Address, message)
}

// acknowledge is called after a message of the computation has been handled.
func (n *Node) acknowledge(sender *neighbour, acknowledgement codec.Message) {
	if d := &n.diffusion; d.started || d.waker != nil || d.unacked == 0 {
		n.send(sender.Address, acknowledgement)
	} else {
		d.waker = sender
	}
}

func (n *Node) onAcknowledgement(acknowledgement codec.Message, finish func()) error {
	if n.diffusion.unacked == 0 {
		return errUnexpected
	}
	n.diffusion.unacked--
	n.rest(acknowledgement, finish)
	return nil
}

// rest passes the acknowledgement on, or at the leader calls finish, if the node has nothing outstanding.
func (n *Node) rest(acknowledgement codec.Message, finish func()) {
	d := n.diffusion
	if d.unacked > 0 || n.verdict.Final {
		return
	}
	if n.diffusion = (diffusion{}); d.started {
		finish()
	} else if d.waker != nil {
		n.send(d.waker.Address, acknowledgement)
	}
}
