package shard

import (
	"encoding/binary"
	"maps"
	"math"
	"slices"

	"github.com/cecdpop/cecdpop/dcop"
)

// The stored form is a sequence of varints. A text or a list begins with its length, and a value with its kind.
//
//	directory:  format, [[agent]]
//	shard:      format, name, objective, [cutoff], [variable], [constraint], [tie]
//	variable:   index, name, agent, role, value, domain
//	constraint: index, name, [index of a variable], table
//	table:      [size], default, [cell]
//	cell:       4 × (cells skipped) + the cost's form, then the cost
//
// A domain or table is its number among those of the shard, followed by its contents if it is new.
// The value of an external variable is the index of its reading. That of an own variable is 0, or the index of its
// initial value plus 1, which a reader is free to ignore.
//
// All shards of a problem with a sum have format 2. There the method for sums follows the objective, and a table
// begins with its kind:
//
//	sum:        [[amount]], [cell], where a cell skips the totals since the last step, and the first starts at the lowest
const (
	format     = 1
	sumsFormat = 2
)

// The kinds of table.
const (
	kindCells = iota
	kindSum
)

// The roles of a variable.
const (
	roleNeighbour = iota
	roleOwn
	roleExternal
)

// The forms of a cost.
const (
	formWhole = iota
	formForbidden
	formDecimal // as text
	forms       = 4
)

type encoder struct {
	out     []byte
	format  int
	domains map[domainIdentity]int
	tables  map[*dcop.Table]int
}

type domainIdentity struct {
	first *dcop.Value
	size  int
}

// Encode returns the directory's stored form.
func (d Directory) Encode() []byte {
	var e encoder
	e.numbers(format, len(d))
	for _, agents := range d {
		e.numbers(len(agents))
		e.texts(agents...)
	}
	return e.out
}

// HasSums reports whether a problem's shards need the format that holds sums.
func HasSums(problem *dcop.Problem) bool {
	return slices.ContainsFunc(problem.Constraints, func(c dcop.Constraint) bool { return c.Table.Sum() != nil })
}

func encode(whole *dcop.Part, shard contents) []byte {
	problem := whole.Problem
	e := encoder{format: format, domains: map[domainIdentity]int{}, tables: map[*dcop.Table]int{}}
	if HasSums(problem) {
		e.format = sumsFormat
	}
	e.numbers(e.format)
	e.texts(problem.Name, string(problem.Objective))
	if e.format == sumsFormat {
		e.texts(string(whole.Sums))
	}
	if problem.Cutoff == nil {
		e.numbers(0)
	} else {
		e.numbers(1)
		e.cell(0, *problem.Cutoff)
	}
	e.numbers(len(shard.own))
	for _, index := range slices.Sorted(maps.Keys(shard.own)) {
		e.variable(index, problem.Variables[index], shard.own[index])
	}
	e.numbers(len(shard.constraints))
	for _, index := range shard.constraints {
		constraint := problem.Constraints[index]
		e.numbers(index)
		e.texts(constraint.Name)
		e.list(constraint.Scope)
		e.table(constraint.Table)
	}
	e.numbers(len(shard.ties))
	for _, tie := range shard.ties {
		e.numbers(tie[:]...)
	}
	return e.out
}

func (e *encoder) numbers(numbers ...int) {
	for _, number := range numbers {
		e.out = binary.AppendUvarint(e.out, uint64(number))
	}
}

func (e *encoder) list(numbers []int) {
	e.numbers(len(numbers))
	e.numbers(numbers...)
}

func (e *encoder) texts(texts ...string) {
	for _, text := range texts {
		e.numbers(len(text))
		e.out = append(e.out, text...)
	}
}

// refer writes a thing's number, and reports whether the thing is new.
func refer[K comparable](e *encoder, numbers map[K]int, key K) bool {
	number, known := numbers[key]
	if !known {
		number = len(numbers)
		numbers[key] = number
	}
	e.numbers(number)
	return !known
}

func (e *encoder) variable(index int, variable dcop.Variable, own bool) {
	e.numbers(index)
	e.texts(variable.Name, variable.Agent)
	switch {
	case variable.External:
		e.numbers(roleExternal, variable.Reading)
	case own && variable.Initial != nil:
		e.numbers(roleOwn, 1+slices.Index(variable.Domain, *variable.Initial))
	case own:
		e.numbers(roleOwn, 0)
	default:
		e.numbers(roleNeighbour, 0)
	}
	if !refer(e, e.domains, domainIdentity{&variable.Domain[0], len(variable.Domain)}) {
		return
	}
	e.numbers(len(variable.Domain))
	for _, value := range variable.Domain {
		e.numbers(int(value.Kind()))
		switch value.Kind() {
		case dcop.KindText:
			e.texts(value.String())
		case dcop.KindFloat:
			e.out = binary.AppendUvarint(e.out, math.Float64bits(value.Float()))
		default:
			e.out = binary.AppendVarint(e.out, value.Int())
		}
	}
}

func (e *encoder) table(table *dcop.Table) {
	if !refer(e, e.tables, table) {
		return
	}
	if sum := table.Sum(); sum != nil {
		e.numbers(kindSum)
		e.sum(sum)
		return
	}
	if e.format == sumsFormat {
		e.numbers(kindCells)
	}
	e.list(table.Sizes())
	e.cell(0, table.Default())
	count, next := 0, int64(0)
	for range table.Listed() {
		count++
	}
	e.numbers(count)
	for cell, cost := range table.Listed() {
		e.cell(uint64(cell-next), cost)
		next = cell + 1
	}
}

func (e *encoder) sum(sum *dcop.Sum) {
	e.numbers(len(sum.Terms))
	for _, amounts := range sum.Terms {
		e.numbers(len(amounts))
		for _, amount := range amounts {
			e.out = binary.AppendVarint(e.out, amount)
		}
	}
	e.numbers(len(sum.Steps))
	last := sum.Steps[0].From
	for _, step := range sum.Steps {
		e.cell(uint64(step.From-last), step.Cost)
		last = step.From
	}
}

func (e *encoder) cell(skipped uint64, cost dcop.Cost) {
	switch {
	case cost.IsForbidden():
		e.out = binary.AppendUvarint(e.out, skipped*forms+formForbidden)
	case cost.Decimals() == 0:
		e.out = binary.AppendVarint(binary.AppendUvarint(e.out, skipped*forms+formWhole), cost.Scale(0))
	default:
		e.out = binary.AppendUvarint(e.out, skipped*forms+formDecimal)
		e.texts(cost.String())
	}
}
