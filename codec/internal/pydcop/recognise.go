package pydcop

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/python"
	"github.com/cecdpop/cecdpop/codec/internal/tables"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// maxPlainCells is the size up to which a function is a table, whatever its form.
const maxPlainCells = 4096

// doubt is a function that was read as sums, although it would fit a table that might differ from them.
type doubt struct {
	formula *formula
	// first and count are its constraints.
	first, count int
	steps        int64 // for the table
	rounded      bool
}

// addAsSums adds a function as one or more sums, or returns what stands in the way.
func (r *reader) addAsSums(f *formula) error {
	if err := r.sumBudget.Steps(0); err != nil {
		return err
	}
	tableSteps, fits := r.tableSteps(f)
	request := python.SumRequest{Cost: r.costOf, MaxTotals: dcop.MaxSumSteps, KeepWhole: fits || r.isPart}
	if fits {
		request.MaxTotals = min(request.MaxTotals, f.cells)
	}
	for i, dimension := range f.dimensions {
		domain := []dcop.Value{f.fixed[f.function.Names[i]]}
		if dimension >= 0 {
			domain = r.problem.Variables[f.scope[dimension]].Domain
		}
		request.Domains, request.Fixed = append(request.Domains, domain), append(request.Fixed, dimension < 0)
	}
	sums, steps, err := f.function.Sums(request)
	if err := errors.Join(err, r.sumBudget.Steps(steps)); err != nil {
		return err
	}
	constraints, err := r.constraintsOf(f, sums.Pieces)
	if err != nil {
		return err
	}
	exact := sums.Exact && len(constraints) == 1 && !hasLargeInnerCost(constraints[0].Table.Sum())
	switch {
	case fits && (!exact || r.prefersTables):
		r.doubts = append(r.doubts, doubt{f, len(r.problem.Constraints), len(constraints), tableSteps, sums.Rounded})
	case sums.Rounded:
		r.warnOfRounding(f)
	case len(constraints) == 1 && len(constraints[0].Scope) == len(f.scope):
		r.shared[f.sharing] = constraints[0].Table
	}
	for _, constraint := range constraints {
		r.add(f.key, constraint)
	}
	return nil
}

// hasLargeInnerCost looks between the first step and the last, where there may be totals that no cell has.
// A large cost there could make the problem pass the limit on all costs, which its table would not.
func hasLargeInnerCost(sum *dcop.Sum) bool {
	const large = 1 << 50
	return sum != nil && len(sum.Steps) > 2 && slices.ContainsFunc(sum.Steps[1:len(sum.Steps)-1], func(step dcop.Step) bool {
		return !step.Cost.IsForbidden() && (step.Cost.Compare(dcop.Whole(large)) > 0 || step.Cost.Compare(dcop.Whole(-large)) < 0)
	})
}

func (r *reader) warnOfRounding(f *formula) {
	r.warnOnce("rounded sum", f.code, f.what+": its amounts have too many digits to add up exactly, so each is rounded in about the 15th digit of the largest total")
}

// tableSteps estimates the work for a function's table from its cheapest of a few cells, and says whether one problem may take that.
func (r *reader) tableSteps(f *formula) (steps int64, fits bool) {
	const samples = 4
	if f.cells > dcop.MaxTableCells || len(f.scope) > tables.MaxArity {
		return 0, false
	}
	price, indices := r.pricer(f), make([]int, len(f.sizes))
	for sample := range samples {
		for i, size := range f.sizes {
			indices[i] = []int{0, size - 1, size / 2, i % size}[sample]
		}
		if _, spent, _ := price(indices); sample == 0 || int64(spent) < steps {
			steps = int64(spent)
		}
	}
	return steps * f.cells, new(tables.Budget).Affords(f.cells, steps*f.cells)
}

// constraintsOf makes a constraint of each piece. Every variable of the function stays in some scope, and in a part in each.
func (r *reader) constraintsOf(f *formula, pieces []python.Piece) (constraints []dcop.Constraint, err error) {
	if len(pieces) > 1 {
		pieces = slices.DeleteFunc(pieces, func(p python.Piece) bool { return len(p.Variables) == 0 && p.Sum.Steps[0].Cost == dcop.Cost{} })
	}
	if len(pieces) == 0 {
		pieces = []python.Piece{{Sum: dcop.Sum{Steps: []dcop.Step{{}}}}}
	}
	used := make([]bool, len(f.scope))
	for _, piece := range pieces {
		for _, name := range piece.Variables {
			used[f.dimensions[name]] = true
		}
	}
	for number, piece := range pieces {
		amounts := map[int][]int64{}
		var dimensions []int
		for i, name := range piece.Variables {
			amounts[f.dimensions[name]], dimensions = piece.Sum.Terms[i], append(dimensions, f.dimensions[name])
		}
		for dimension := 0; (number == 0 || r.isPart) && dimension < len(f.scope); dimension++ {
			if amounts[dimension] == nil && (!used[dimension] || r.isPart) {
				amounts[dimension], dimensions = make([]int64, f.sizes[dimension]), append(dimensions, dimension)
			}
		}
		slices.Sort(dimensions)
		constraint, sum := dcop.Constraint{Name: f.name}, dcop.Sum{Steps: piece.Sum.Steps}
		if len(pieces) > 1 {
			constraint.Name = fmt.Sprintf("%s[%d]", f.name, number+1)
		}
		size := len(sum.Steps)
		for _, dimension := range dimensions {
			constraint.Scope, sum.Terms = append(constraint.Scope, f.scope[dimension]), append(sum.Terms, amounts[dimension])
			size += len(amounts[dimension])
		}
		constraint.Table, err = dcop.NewSumTable(sum)
		if err == nil && (constraint.Table.Cells() <= maxPlainCells && len(dimensions) <= tables.MaxArity || len(dimensions) == 1) {
			size = int(constraint.Table.Cells())
			constraint.Table, err = constraint.Table.Tabulated()
		}
		if err := errors.Join(err, r.sumBudget.Cells(int64(size))); err != nil {
			return nil, err
		}
		constraints = append(constraints, constraint)
	}
	return constraints, nil
}

// settleDoubts makes tables of the doubtful sums if there is room for them all, so that their costs are just Python's.
func (r *reader) settleDoubts() error {
	if len(r.doubts) == 0 {
		return nil
	}
	var cells, steps int64
	counted := map[tableKey]bool{}
	for _, d := range r.doubts {
		if !counted[d.formula.sharing] {
			counted[d.formula.sharing], cells, steps = true, cells+d.formula.cells, steps+d.steps
		}
	}
	fits, sums, places, next := r.budget.Affords(cells, steps), r.problem.Constraints, r.places, 0
	r.problem.Constraints, r.places = nil, nil
	keepUntil := func(end int) {
		r.problem.Constraints, r.places = append(r.problem.Constraints, sums[next:end]...), append(r.places, places[next:end]...)
	}
	for _, d := range r.doubts {
		var table *dcop.Table
		if fits {
			var err error
			table, err = r.tabulate(d.formula)
			if err != nil && !errors.Is(err, dcop.ErrLimit) {
				return err
			}
			fits = err == nil
		}
		if fits {
			keepUntil(d.first)
			r.add(d.formula.key, dcop.Constraint{Name: d.formula.name, Scope: d.formula.scope, Table: table})
			next = d.first + d.count
		} else if d.rounded {
			r.warnOfRounding(d.formula)
		}
	}
	keepUntil(len(sums))
	return nil
}

// tooLarge words the refusal of a function that is neither a table nor a sum.
func (f *formula) tooLarge(asTable, obstacle error) error {
	if failure, ok := errors.AsType[*python.Error](obstacle); ok && failure.InModule {
		obstacle = f.module.file.Line(failure.Line).Errorf("%w", obstacle)
	} else if place := f.code.Place(); ok && f.code.lineOfText(failure.Line).Line != place.Line {
		obstacle = fmt.Errorf("on line %d, %w", f.code.lineOfText(failure.Line).Line, obstacle)
	}
	cause := strings.TrimSuffix(obstacle.Error(), "; is there an endless loop?")
	const advice = "A sum may have any size if each term has one variable and the cost depends only on the total, " +
		"as in 0 if 3 * a + (5 if b else 0) + ... <= 10 else float('inf'), or 2 * abs(sum([a, b, ...]) - 10)"
	if f.cells > dcop.MaxTableCells {
		return errkind.Mark(dcop.ErrLimit, f.key.errorf("%s: its %d variables pass the limit of %d cells for a table, and it is not a sum: %s. %s",
			f.what, len(f.scope), dcop.MaxTableCells, cause, advice))
	}
	return fmt.Errorf("%w. Nor is it a sum: %s. %s", asTable, cause, advice)
}
