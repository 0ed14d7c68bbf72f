package host

import (
	"context"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

const (
	// Unknown is the reading of a sensor that the part does not have.
	Unknown = model.NoValue
	// maxEarly bounds the messages that are kept for revisions that have not begun here.
	maxEarly = 1 << 16
)

// Follower is a host whose nodes, and whose link, outlast a solve. It is not safe for concurrent use.
type Follower struct{ host *host }

// NewFollower returns a host. Only with Following can it revise.
func NewFollower(config Config) *Follower { return &Follower{newHost(config, 1)} }

// Solve is [Run]. If the problem is narrow, only the root's host ends by itself, with a lasting outcome. The caller
// then ends the others.
func (f *Follower) Solve(ctx context.Context) (Report, error) { return f.host.run(ctx) }

// Revise is Solve for new readings: see [node.Group.Revise]. All hosts must give it the same number, which is not 0
// and has not been used. The report counts this solve alone.
func (f *Follower) Revise(ctx context.Context, number int64, readings map[string]int) (Report, error) {
	h := f.host
	h.reset()
	h.revision = number
	return h.guarded(ctx, func() error {
		h.lanes[0].step(codec.PhaseScope, func() { h.group.Revise(ctx, readings) })
		h.settle(ctx)
		for _, early := range h.early.take(number) {
			h.accept(ctx, early)
		}
		return h.serve(ctx)
	})
}

// Chosen is [node.Group.Chosen]. It is nil if the nodes are not of a kind that has lasting outcomes.
func (f *Follower) Chosen() dcop.Assignment {
	if !f.follows() {
		return nil
	}
	return f.host.group.Chosen()
}

// Keep is [node.Group.Keep]. It reports false for such nodes.
func (f *Follower) Keep() bool {
	if f.follows() {
		f.host.early.age()
		f.host.group.Keep()
	}
	return f.follows()
}

func (f *Follower) follows() bool { return f.host.group != nil && f.host.group.Follows() }

// otherRevisions holds the messages of revisions that have been given up, or that others have heard of sooner. Only the
// second kind is ever taken. No host is more than one lasting outcome ahead, so a message that outlives two is of the first.
type otherRevisions struct{ older, newer []arrival }

func (o *otherRevisions) add(arrived arrival) {
	if len(o.newer) < maxEarly {
		o.newer = append(o.newer, arrived)
	}
}

func (o *otherRevisions) take(revision int64) (taken []arrival) {
	for _, kept := range []*[]arrival{&o.older, &o.newer} {
		var others []arrival
		for _, arrived := range *kept {
			if arrived.revision == revision {
				taken = append(taken, arrived)
			} else {
				others = append(others, arrived)
			}
		}
		*kept = others
	}
	return taken
}

func (o *otherRevisions) age() { o.older, o.newer = o.newer, nil }

// Following is that of the nodes.
type Following = node.Following
