package model

import (
	"context"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/dcop"
)

// A sum of n terms is exactly a chain of n constraints with n-1 hidden variables between them. Each hidden variable is
// the total so far, and belongs to the agent of the last term in it. Its values are only the totals that can occur and
// can still end in an allowed one, and all that are sure to end in the same step count as one.
//
// For "a + b + c + d is at most 1", each of them 0 or 1, the totals after a, b and c are {0, 1}.

// mostMoves bounds the pairs of a total and a value in one chain, and so its time and memory.
const mostMoves = 1 << 25

const noTotal = -1

// move is one constraint of a chain, on the total before, the term's variable and the total after.
// The first has no total before, and the last has none after.
type move struct {
	sizes  []int
	values int
	next   []int32     // for each total before and each value, the total after, or noTotal
	totals []int64     // the totals after, in the last
	costs  []dcop.Cost // of those
	first  bool
}

// runningTotals returns a sum's chain, or nil if that would be too large or ctx ends.
func runningTotals(ctx context.Context, sum *Sum) []*move {
	_, left := sum.Range()
	left += sum.slack
	moves, totals, count := make([]*move, len(sum.Terms)), []int64{0}, 0
	for i, amounts := range sum.Terms {
		left, count = left-slices.Max(amounts), count+len(totals)*len(amounts)
		if count > mostMoves || len(totals) > dcop.MaxDomain || ctx.Err() != nil {
			return nil
		}
		moves[i] = &move{values: len(amounts), first: i == 0}
		moves[i].next, totals = advance(sum.Sum, totals, amounts, left)
	}
	last := moves[len(moves)-1]
	last.totals, last.costs = totals, make([]dcop.Cost, len(totals))
	last.price(sum)
	dropDeadEnds(moves)
	return moves
}

func (m *move) price(sum *Sum) {
	for i, total := range m.totals {
		m.costs[i] = sum.Price(total)
	}
}

// advance adds a term to some totals, when the later terms may add up to left.
func advance(sum *dcop.Sum, before, amounts []int64, left int64) (next []int32, after []int64) {
	settle := func(total int64) int64 {
		step := sum.StepOf(total)
		switch {
		case step+1 < len(sum.Steps) && sum.Steps[step+1].From <= total+left:
			return total
		case sum.Steps[step].Cost.IsForbidden():
			return noTotal
		default:
			return sum.Steps[step].From
		}
	}
	settled := make([]int64, 0, len(before)*len(amounts))
	for _, total := range before {
		for _, amount := range amounts {
			settled = append(settled, settle(total+amount))
		}
	}
	after = slices.Compact(slices.Sorted(slices.Values(settled)))
	after = slices.DeleteFunc(after, func(total int64) bool { return total == noTotal })
	next = slices.Repeat([]int32{noTotal}, len(settled))
	for i, total := range settled {
		if at, found := slices.BinarySearch(after, total); found {
			next[i] = int32(at)
		}
	}
	return next, after
}

// dropDeadEnds removes the totals from which no value leads on. A variable that would have none keeps one.
func dropDeadEnds(moves []*move) {
	var after []int // the size of the total after, unless this is the last move
	for i, m := range slices.Backward(moves) {
		m.sizes = append([]int{m.values}, after...)
		if m.first {
			return
		}
		var kept []int32
		renumbered := slices.Repeat([]int32{noTotal}, len(m.next)/m.values)
		for total := range renumbered {
			if row := m.next[total*m.values:][:m.values]; slices.Max(row) != noTotal {
				renumbered[total], kept = int32(len(kept)/m.values), append(kept, row...)
			}
		}
		if kept == nil {
			kept = slices.Repeat([]int32{noTotal}, m.values)
		}
		m.next, after = kept, []int{len(kept) / m.values}
		m.sizes = append(after[:1:1], m.sizes...)
		for at, total := range moves[i-1].next {
			if total != noTotal {
				moves[i-1].next[at] = renumbered[total]
			}
		}
	}
}

func (m *move) Sizes() []int { return m.sizes }

func (m *move) At(indices ...int) dcop.Cost {
	at := indices[0]
	if !m.first {
		at = at*m.values + indices[1]
	}
	switch after := int(m.next[at]); {
	case after != noTotal && m.costs != nil:
		return m.costs[after]
	case after == noTotal || after != indices[len(indices)-1]:
		return dcop.Forbidden()
	default:
		return dcop.Cost{}
	}
}

func (m *move) Rows() iter.Seq2[[]int, dcop.Cost] {
	return func(yield func([]int, dcop.Cost) bool) {
		var all [3]int
		row := all[:]
		if m.first {
			row = all[1:]
		}
		row = row[:len(m.sizes)]
		for at, after := range m.next {
			all = [3]int{at / m.values, at % m.values, int(after)}
			if after == noTotal {
				continue
			}
			if cost := m.At(row...); !cost.IsForbidden() && !yield(row, cost) {
				return
			}
		}
	}
}

// hiddenNames matches the names that addChain gives.
var hiddenNames = regexp.MustCompile(`(?:variable )?Σ[0-9a-f]{16}:\d+`)

// IsHidden reports whether a name is that of a running total.
func IsHidden(name string) bool {
	return strings.HasPrefix(name, "Σ") && hiddenNames.FindString(name) == name
}

// WithoutHiddenNames returns a text that is fit for users.
func WithoutHiddenNames(text string) string {
	return hiddenNames.ReplaceAllString(text, "a running total")
}

// addChain returns the constraint of the last move, or nil if no node here has it.
func (b *builder) addChain(sum *Sum, moves []*move) (last *Constraint) {
	number := sum.digest + uint64(b.chains[sum.digest])
	b.chains[sum.digest]++
	widest := 0
	for _, m := range moves[1:] {
		widest = max(widest, m.sizes[0])
	}
	domain := dcop.Range(0, widest-1)
	var before []int
	hint := 0
	for i, m := range moves {
		term := b.Variables[sum.scope[i]]
		scope := append(before, sum.scope[i])
		if value := b.hint(term); hint != NoValue && value != NoValue {
			hint = int(m.next[hint*m.values+value])
		} else {
			hint = NoValue
		}
		if i < len(moves)-1 {
			before, scope = []int{len(b.Variables)}, append(scope, len(b.Variables))
			b.addHidden(dcop.Variable{Name: fmt.Sprintf("Σ%016x:%d", number, i+1), Agent: term.Owner(), Domain: domain[:m.sizes[len(m.sizes)-1]]}, hint)
		}
		if !slices.ContainsFunc(scope, func(index int) bool { return b.locals[index] != nil }) {
			continue
		}
		names := make([]string, len(scope))
		for place, index := range scope {
			names[place] = b.Variables[index].Name
		}
		c := Derive(sum.Name, names, m)
		if i == len(moves)-1 {
			c.Magnitude, c.Decimals, last = sum.Magnitude, sum.Decimals, c
		}
		b.handOut(c, scope)
	}
	return last
}

func (b *builder) addHidden(v dcop.Variable, hint int) {
	local := b.newLocal(v)
	if local != nil {
		local.Hidden, local.Hint = true, hint
	}
	b.Variables, b.locals, b.adjacency = append(b.Variables, v), append(b.locals, local), append(b.adjacency, nil)
}
