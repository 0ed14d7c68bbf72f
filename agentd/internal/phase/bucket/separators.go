package bucket

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/pseudotree"
	"github.com/cecdpop/cecdpop/codec"
)

// Separators finds each node's [Bucket] on a breadth-first or depth-first tree. A variable is eliminated at the lowest
// node whose subtree holds it and all its constraints, so the nodes that mention it are counted on the way up until all
// have been seen. On a depth-first tree that happens at its own node. On a breadth-first tree it can be an ancestor.
type Separators struct {
	out    phase.Outbox
	local  *model.Local
	bucket Bucket

	mentions map[string]*mention
	reports  pseudotree.Reports[codec.Scope]
}

type mention struct {
	model.Variable
	seen, total int64
	branches    int // how many of the node and its children mention it
}

// NewSeparators returns the phase.
func NewSeparators(out phase.Outbox, local *model.Local, place *pseudotree.Place) *Separators {
	own := *place
	own.Children = slices.Clone(place.Children)
	return &Separators{
		out: out, local: local, bucket: Bucket{Place: &own},
		mentions: map[string]*mention{}, reports: pseudotree.AwaitChildren[codec.Scope](&own),
	}
}

// Start notes the node's own mentions: its variable, and those of the constraints that it holds.
func (s *Separators) Start() {
	holders, mentioned := map[int]bool{}, map[int]bool{}
	for _, c := range s.local.Constraints {
		if holder := s.holderOf(c); holder != model.Nobody {
			holders[holder] = true
			continue
		}
		s.bucket.Held = append(s.bucket.Held, c)
		for _, at := range s.local.Partners(c) {
			mentioned[at] = true
		}
	}
	s.note(model.NewVariable(s.local.Variable, len(s.local.Domain), s.local.Live), 1, int64(1+len(holders)))
	for at := range mentioned {
		other := &s.local.Neighbours[at]
		s.note(model.NewVariable(other.Variable, other.Size, other.Live), 1, 0)
	}
	s.reportIfComplete()
}

// State is done once every child has reported.
func (s *Separators) State() phase.State { return phase.DoneIf(s.reports.Complete()) }

// Result returns the node's bucket.
func (s *Separators) Result() Bucket { return s.bucket }

// holderOf returns the neighbour that holds a constraint, or nobody for the node itself. It is the deepest of the
// constraint's variables, except that cluster removal has given out the cross edges.
func (s *Separators) holderOf(c *model.Constraint) int {
	holder, depth, name := model.Nobody, s.bucket.Depth, s.local.Variable
	for _, at := range s.local.Partners(c) {
		switch edge, other := s.bucket.Edges[at], s.local.Neighbours[at].Variable; {
		case c.Arity == 2 && edge.Held:
		case c.Arity == 2 && edge.Role == pseudotree.Cross, edge.Depth > depth, edge.Depth == depth && other > name:
			holder, depth, name = at, edge.Depth, other
		}
	}
	return holder
}

func (s *Separators) note(v model.Variable, seen, total int64) {
	known := s.mentions[v.Name]
	if known == nil {
		known = &mention{Variable: v}
		s.mentions[v.Name] = known
	}
	known.seen, known.total, known.branches = known.seen+seen, max(known.total, total), known.branches+1
}

// Handle takes scope.
func (s *Separators) Handle(from codec.Address, message codec.Message) error {
	scope, ok := message.(*codec.Scope)
	if !ok {
		return phase.ErrUnexpected
	}
	variables := make([]model.Variable, len(scope.Variables))
	for i, m := range scope.Variables {
		variables[i], ok = model.ParseVariable(m.Variable)
		if known := s.mentions[m.Variable.Name]; !ok || m.Seen < 1 || known != nil && known.Size != variables[i].Size {
			return phase.ErrInvalid
		}
	}
	if err := s.reports.Add(from, scope); err != nil {
		return err
	}
	for i, m := range scope.Variables {
		s.note(variables[i], m.Seen, m.Total)
	}
	s.reportIfComplete()
	return nil
}

func (s *Separators) reportIfComplete() {
	if !s.reports.Complete() {
		return
	}
	var below pseudotree.Forecaster
	for i, report := range s.reports.All {
		c := &s.bucket.Children[i]
		for _, m := range report.Variables {
			c.Separator = append(c.Separator, m.Variable.Name)
		}
		c.Forecast = report.Forecast
		below.Add(c.Forecast)
	}
	// The variables that fewest tables have come last, and so are eliminated first.
	mentions := slices.SortedFunc(maps.Values(s.mentions), func(a, b *mention) int {
		return cmp.Or(b.branches-a.branches, strings.Compare(a.Name, b.Name))
	})
	scope, cells := &codec.Scope{}, 1.0
	for _, m := range mentions {
		if m.seen == m.total {
			s.bucket.Eliminated = append(s.bucket.Eliminated, m.Variable)
		} else {
			scope.Variables = append(scope.Variables, codec.Mention{Variable: m.Wire(), Seen: m.seen, Total: m.total})
			cells *= float64(len(m.Values))
		}
	}
	scope.Forecast = below.Finish(cells)
	if s.bucket.Parent != nil {
		s.out.Send(*s.bucket.Parent, scope)
	}
}
