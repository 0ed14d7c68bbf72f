// Package wcsp reads and writes toulbar2's wcsp format.
package wcsp

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/codec/internal/tables"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
	"github.com/cecdpop/cecdpop/internal/hugecost"
)

type reader struct {
	words
	problem dcop.Problem
	top     dcop.Cost // forbidden if it is too large for a Cost
	hugeTop float64   // the top in that case
	shared  []sharedTable
	budget  tables.Budget
	layout  tables.Layout
	columns []int
	tuple   []int
}

// sharedTable is a table that later functions may reuse, with where its tuples stand.
type sharedTable struct {
	table  *dcop.Table
	tuples words
	count  int
}

// Detect reports whether text starts as a wcsp file does: with a name and four numbers.
func Detect(text string) bool {
	w := words{text: text}
	name := w.name()
	for range 4 {
		if !isNumber(w.word()) {
			return false
		}
	}
	return !strings.Contains(name+" ", ": ")
}

// name reads the problem's name, which may hold spaces if four numbers end its line.
func (w *words) name() string {
	first := w.word()
	line, _, _ := strings.Cut(w.text[w.start:min(len(w.text), w.start+1000)], "\n")
	fields := strings.Fields(line)
	isText := func(word string) bool { return !isNumber(word) }
	if len(fields) <= 5 || isNumber(fields[1]) || slices.ContainsFunc(fields[len(fields)-4:], isText) {
		return strings.Clone(first)
	}
	for range len(fields) - 5 {
		w.word()
	}
	return strings.Join(fields[:len(fields)-4], " ")
}

func isNumber(word string) bool {
	_, err := strconv.ParseFloat(word, 64)
	return err == nil
}

// Read reads a wcsp file. Its variables are x0, x1, …, its values are indices, and its functions are f0, f1, ….
func Read(file *source.File) (*dcop.Problem, error) {
	r := &reader{words: words{file: file, text: file.Text}}
	r.problem = dcop.Problem{Name: r.name(), Objective: dcop.Minimize}
	functions, err := r.header()
	if err != nil {
		return nil, r.place().Errorf("%w", err)
	}
	r.problem.Constraints = make([]dcop.Constraint, 0, min(functions, r.room()/3))
	for i := range functions {
		name := "f" + strconv.Itoa(i)
		table, err := r.function()
		if err != nil {
			return nil, r.place().Errorf("function %s (%d of %d): %w", name, i+1, functions, err)
		}
		r.problem.Constraints = append(r.problem.Constraints, dcop.Constraint{Name: name, Scope: r.layout.Scope, Table: table})
	}
	if r.word() != "" {
		return nil, r.place().Errorf("more follows the %d functions that the first line counts; correct the count, or remove the rest", functions)
	}
	problem := r.problem // a copy, so that the file's text can be freed
	return &problem, nil
}

func (r *reader) header() (functions int, err error) {
	var counts [3]int
	for i, what := range []string{"the number of variables", "the largest domain's size", "the number of functions"} {
		counts[i], err = r.integer(what)
		if err != nil {
			return 0, err
		} else if counts[i] < 0 {
			return 0, fmt.Errorf("%s is negative", what)
		}
	}
	word := r.word()
	r.hugeTop, err = strconv.ParseFloat(word, 64)
	if err != nil || math.IsNaN(r.hugeTop) {
		return 0, unexpected(word, "the top cost")
	}
	r.top, err = dcop.ParseCost(word)
	if err != nil && r.hugeTop < 0 {
		return 0, err
	} else if err != nil {
		r.top = dcop.Forbidden()
	}
	if top := r.top; top.Compare(dcop.Whole(dcop.MaxTotal)) <= 0 { // no valid problem reaches a higher one
		r.problem.Cutoff = &top
	}
	return counts[2], r.variables(counts[0])
}

func (r *reader) variables(count int) error {
	domains := map[int][]dcop.Value{}
	r.problem.Variables = make([]dcop.Variable, 0, min(count, r.room()))
	for i := range count {
		size, err := r.integer("a domain's size")
		switch {
		case err != nil:
			return err
		case size < 0:
			return fmt.Errorf("x%d is an interval variable (its domain's size is %d), which is not supported", i, size)
		case size == 0:
			return fmt.Errorf("x%d has 0 values; a domain needs at least 1", i)
		case size > dcop.MaxDomain:
			return errkind.Errorf(dcop.ErrLimit, "x%d has %d values; a domain needs from 1 to the limit of %d", i, size, dcop.MaxDomain)
		}
		if domains[size] == nil {
			if err := r.budget.Values(size); err != nil {
				return err
			}
			domains[size] = dcop.Range(0, size-1)
		}
		r.problem.AddVariable("x"+strconv.Itoa(i), domains[size])
	}
	return nil
}

func (r *reader) function() (*dcop.Table, error) {
	arity, err := r.integer("its arity")
	if err != nil {
		return nil, err
	}
	if arity < -tables.MaxArity || arity > tables.MaxArity {
		return nil, tables.ErrArity
	}
	if err := r.scope(max(arity, -arity)); err != nil {
		return nil, err
	}
	if r.peek() == "-1" {
		ahead := r.words
		ahead.word()
		if keyword := ahead.word(); keyword != "" && !isNumber(keyword) {
			r.words = ahead
			return nil, fmt.Errorf("the global function %.40q is not supported; write it as tables", keyword)
		}
	}
	fallback, err := r.cost("its default cost")
	if err != nil {
		return nil, err
	}
	count, err := r.integer("its number of tuples")
	if err != nil {
		return nil, err
	}
	if (arity < 0 || count < 0) && len(r.layout.Scope) < len(r.columns) {
		return nil, errors.New("a shared table cannot have a scope that names a variable twice")
	}
	read := sharedTable{tuples: r.words, count: count}
	if count < 0 {
		read, err = r.reuse(count, fallback)
	} else {
		read.table, err = r.table(count, fallback)
	}
	if arity < 0 {
		r.shared = append(r.shared, read)
	}
	return read.table, err
}

func (r *reader) scope(arity int) error {
	r.columns = r.columns[:0]
	for range arity {
		variable, err := r.integer("a variable's number")
		if err != nil {
			return err
		}
		if variable < 0 || variable >= len(r.problem.Variables) {
			return fmt.Errorf("there is no variable %d; the %d variables are numbered from 0", variable, len(r.problem.Variables))
		}
		r.columns = append(r.columns, variable)
	}
	return r.layout.Reset(r.problem.Variables, r.columns)
}

// reuse does as toulbar2 does: up to three variables it takes the shared table whole, and beyond that only its tuples.
func (r *reader) reuse(count int, fallback dcop.Cost) (shared sharedTable, err error) {
	if count < -len(r.shared) {
		return shared, fmt.Errorf("the tuple count %d reuses a shared table, but only %d are defined before it", count, len(r.shared))
	}
	shared = r.shared[-count-1]
	if sizes := shared.table.Sizes(); !slices.Equal(sizes, r.layout.Sizes) {
		return shared, fmt.Errorf("shared table %d has the sizes %v, but this scope has %v", -count, sizes, r.layout.Sizes)
	}
	if len(r.columns) <= 3 || fallback == shared.table.Default() {
		return shared, nil
	}
	if err := r.budget.Cells(int64(shared.count) * int64(len(r.columns))); err != nil {
		return shared, err
	}
	here := r.words
	r.words = shared.tuples
	shared.table, err = r.table(shared.count, fallback)
	r.words = here
	return shared, err
}

func (r *reader) table(count int, fallback dcop.Cost) (*dcop.Table, error) {
	builder, err := dcop.NewTable(r.layout.Sizes, fallback)
	if err != nil {
		return nil, err
	}
	builder.Expect(min(count, r.room()/(len(r.columns)+1)))
	for range count {
		r.tuple = r.tuple[:0]
		for _, variable := range r.columns {
			value, err := r.integer("a tuple's value")
			if err != nil {
				return nil, err
			}
			if size := len(r.problem.Variables[variable].Domain); value < 0 || value >= size {
				return nil, fmt.Errorf("x%d has no value %d; its values are 0 to %d", variable, value, size-1)
			}
			r.tuple = append(r.tuple, value)
		}
		cost, err := r.cost("a tuple's cost")
		if err != nil {
			return nil, err
		}
		r.layout.Set(builder, r.tuple, cost)
	}
	return builder.Table(), nil
}

func (r *reader) cost(what string) (dcop.Cost, error) {
	word := r.word()
	cost, err := tables.ParseExactCost(word, dcop.Minimize)
	if err != nil {
		if huge, notNumber := strconv.ParseFloat(word, 64); notNumber != nil {
			return cost, unexpected(word, what)
		} else if huge < r.hugeTop || math.IsNaN(huge) {
			return cost, err
		}
		return dcop.Forbidden(), nil
	}
	if hugecost.Is(cost) {
		if huge, _ := strconv.ParseFloat(word, 64); huge >= r.hugeTop {
			return dcop.Forbidden(), nil
		}
	} else if cost.Compare(r.top) >= 0 {
		return dcop.Forbidden(), nil
	}
	return cost, nil
}
