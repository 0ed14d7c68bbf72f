package bucket

import (
	"context"
	"slices"
)

// Journal lets the [Incremental] nodes of one process take back a revision. Several processes may propose one at the
// same moment, and the nodes may have begun on one that is then given up.
type Journal struct {
	engine   *Engine
	revision int // 0 in the first solve, which is never taken back
	touched  []*Incremental
	undo     []func()
	// The bytes of the tables that this revision has brought, and of those that they replace.
	added, replaced int64
}

// NewJournal returns the journal of an engine's nodes.
func NewJournal(engine *Engine) *Journal { return &Journal{engine: engine} }

// Begin takes back all since the last [Journal.Keep], and opens a revision that gives up when ctx ends.
func (j *Journal) Begin(ctx context.Context) {
	for _, undo := range slices.Backward(j.undo) {
		undo()
	}
	j.close(j.added)
	j.engine.ctx = ctx
	j.revision++
}

// Keep makes the revision final.
func (j *Journal) Keep() { j.close(j.replaced) }

func (j *Journal) close(freed int64) {
	j.engine.store.Release(freed)
	j.touched, j.undo, j.added, j.replaced = nil, nil, 0, 0
}

// Chosen calls visit with the variable and the index of the value of each node that has chosen one in this revision.
func (j *Journal) Chosen(visit func(variable string, value int)) {
	for _, n := range j.touched {
		if n.progress.stage == tallied {
			visit(n.local.Variable, n.chosen)
		}
	}
}

// note records how to take a change back.
func (j *Journal) note(undo func()) {
	if j.revision > 0 {
		j.undo = append(j.undo, undo)
	}
}

// exchange accounts for new tables in place of old ones. It reports false if they do not fit.
func (j *Journal) exchange(oldBytes, newBytes int64) bool {
	if !j.engine.store.Reserve(newBytes) {
		return false
	}
	if j.revision == 0 {
		j.engine.store.Release(oldBytes)
	} else {
		j.added, j.replaced = j.added+newBytes, j.replaced+oldBytes
	}
	return true
}
