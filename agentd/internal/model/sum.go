package model

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/agentd/internal/relation"
	"github.com/cecdpop/cecdpop/dcop"
)

// Sum is a sum as its variables' nodes see it. The readings are part of its steps, each term's lowest amount is 0, and
// the amounts have no common divisor. The nodes of a process share it.
type Sum struct {
	*dcop.Sum
	profile
	Name string
	// Highest is the highest total, and Usual the mean of the terms' highest amounts.
	Highest int64
	Usual   float64

	scope  []int
	digest uint64
	// Under [Sensors] the readings add offset to each total, which is at most slack.
	offset, slack int64
}

// Price returns the cost of a total of the decided variables.
func (s *Sum) Price(total int64) dcop.Cost { return s.Sum.Price(total + s.offset) }

// Term is a node's place in a priced sum. The variables of such a sum form a chain, in the order of a sweep with seed 0.
type Term struct {
	*Sum
	Amounts []int64
	// Previous and Next are neighbours, or Nobody at an end of the chain.
	Previous, Next int
}

// linkedTerm is a term before the node has its list of neighbours.
type linkedTerm struct {
	Term
	previous, next string
}

// CompareTurns orders two variables in a sweep with some seed.
func CompareTurns(a, b string, seed int64) int {
	return cmp.Or(cmp.Compare(Mix(Hash(a)+uint64(seed)), Mix(Hash(b)+uint64(seed))), strings.Compare(a, b))
}

// addSum takes a sum as a table, as running totals, or else to be priced. All its variables' nodes decide alike.
func (b *builder) addSum(ctx context.Context, source dcop.Constraint) {
	sum, table := b.withReadings(source)
	if table.Cells() <= dcop.SmallSum || len(sum.scope) == 1 || !b.Adapts && table.Cells() <= dcop.MaxTableCells {
		plain, _ := table.Tabulated() // it is small enough
		b.addTable(dcop.Constraint{Name: source.Name, Scope: sum.scope, Table: plain})
		return
	}
	if b.Adapts && b.part.Sums == dcop.SumsAsTables && table.Cells() <= dcop.TableSum {
		b.handOut(b.unprunedTable(sum, table), sum.scope)
		return
	}
	if b.part.Sums != dcop.SumsPriced {
		if totals := runningTotals(ctx, sum); totals != nil {
			b.addChain(sum, totals)
			return
		}
	}
	b.addPriced(sum)
}

// unprunedTable leaves the cells to the one node that needs them. Going through them all for what they allow of each value
// and pair would take longer than it could save.
func (b *builder) unprunedTable(sum *Sum, table *dcop.Table) *Constraint {
	c := b.newConstraint(dcop.Constraint{Name: sum.Name, Scope: sum.scope, Table: table}, false)
	c.digest, c.sum, c.supports = new(int64(sum.digest)), sum, &supports{pairs: make([]*relation.Matrix, c.Arity*c.Arity)}
	for _, size := range table.Sizes() {
		c.values = append(c.values, b.fullSet(size))
	}
	return c
}

func (b *builder) withReadings(source dcop.Constraint) (*Sum, *dcop.Table) {
	whole, sum := source.Table.Sum(), &Sum{Name: source.Name}
	var decided dcop.Sum
	var base int64
	for i, index := range source.Scope {
		if v := b.Variables[index]; v.External {
			base += whole.Terms[i][v.Reading]
		} else {
			sum.scope, decided.Terms = append(sum.scope, index), append(decided.Terms, slices.Clone(whole.Terms[i]))
		}
	}
	stride := decided.Stride()
	for i, amounts := range decided.Terms {
		lowest, digest := slices.Min(amounts), Hash(b.Variables[sum.scope[i]].Name)
		for value := range amounts {
			amounts[value] = (amounts[value] - lowest) / stride
			digest = Mix(digest + uint64(amounts[value]))
		}
		base, sum.Highest, sum.digest = base+lowest, sum.Highest+slices.Max(amounts), sum.digest+digest
	}
	for _, step := range whole.Steps[whole.StepOf(base):] {
		step.From = (max(step.From-base, 0) + stride - 1) / stride
		if count := len(decided.Steps); count > 0 && decided.Steps[count-1].From == step.From {
			decided.Steps = decided.Steps[:count-1] // it has no total
		}
		decided.Steps = append(decided.Steps, step)
	}
	table, _ := dcop.NewSumTable(decided) // its span and its steps are no more than those of the source
	sum.Sum, sum.profile, sum.Usual = table.Sum(), measure(table), max(1, float64(sum.Highest)/float64(max(1, len(sum.scope))))
	for _, step := range sum.Steps {
		sum.digest = Mix(Mix(sum.digest+uint64(step.From)) + Hash(step.Cost.String()))
	}
	return sum, table
}

func (b *builder) addPriced(sum *Sum) {
	name := func(place int) string { return b.Variables[sum.scope[place]].Name }
	chain := make([]int, len(sum.scope))
	for place := range chain {
		chain[place] = place
	}
	slices.SortFunc(chain, func(x, y int) int { return CompareTurns(name(x), name(y), 0) })
	for i, place := range chain {
		index := sum.scope[place]
		local := b.locals[index]
		if local == nil {
			continue
		}
		term := linkedTerm{Term: Term{Sum: sum, Amounts: sum.Terms[place]}}
		if i > 0 {
			term.previous, b.adjacency[index] = name(chain[i-1]), append(b.adjacency[index], int32(sum.scope[chain[i-1]]))
		}
		if i < len(chain)-1 {
			term.next, b.adjacency[index] = name(chain[i+1]), append(b.adjacency[index], int32(sum.scope[chain[i+1]]))
		}
		b.terms[local] = append(b.terms[local], term)
	}
}

// linkTerms sorts the node's terms by their sums' digests, so that neighbours list those that they share alike.
func (l *Local) linkTerms(terms []linkedTerm) {
	slices.SortFunc(terms, func(a, b linkedTerm) int { return cmp.Compare(a.digest, b.digest) })
	for _, term := range terms {
		term.Previous, term.Next = l.Index(term.previous), l.Index(term.next)
		for _, at := range []int{term.Previous, term.Next} {
			if at != Nobody && l.Neighbours[at].Digests != nil {
				l.Neighbours[at].Digests.Constraints += int64(term.digest)
			}
		}
		l.Terms = append(l.Terms, term.Term)
	}
}
