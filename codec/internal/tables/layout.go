package tables

import (
	"slices"

	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// MaxArity is the most variables that one constraint may name.
const MaxArity = 256

// ErrArity is the refusal of a constraint that passes [MaxArity].
var ErrArity = errkind.Errorf(dcop.ErrLimit, "it passes the limit of %d variables for one constraint", MaxArity)

// Layout maps the columns of a file's tuples onto a table. A variable that is named twice has one
// dimension, so only the diagonal counts.
type Layout struct {
	// Scope holds the distinct variables, and Sizes the sizes of their domains.
	Scope, Sizes []int
	// Dimensions gives each column's place in Scope.
	Dimensions []int
	indices    []int
}

// Reset lays out columns, which are indices into variables. Scope is new each time, and the rest is reused.
func (l *Layout) Reset(variables []dcop.Variable, columns []int) error {
	if len(columns) > MaxArity {
		return ErrArity
	}
	l.Scope, l.Sizes, l.Dimensions = make([]int, 0, len(columns)), l.Sizes[:0], l.Dimensions[:0]
	for _, variable := range columns {
		dimension := slices.Index(l.Scope, variable)
		if dimension < 0 {
			dimension = len(l.Scope)
			l.Scope, l.Sizes = append(l.Scope, variable), append(l.Sizes, len(variables[variable].Domain))
		}
		l.Dimensions = append(l.Dimensions, dimension)
	}
	return nil
}

// Set prices a tuple, given as one index for each column, unless it is off the diagonal.
func (l *Layout) Set(builder *dcop.TableBuilder, tuple []int, cost dcop.Cost) {
	if len(l.Dimensions) == len(l.Scope) {
		builder.Set(tuple, cost)
		return
	}
	l.indices = l.indices[:0]
	for column, dimension := range l.Dimensions {
		if dimension == len(l.indices) {
			l.indices = append(l.indices, tuple[column])
		} else if l.indices[dimension] != tuple[column] {
			return
		}
	}
	builder.Set(l.indices, cost)
}
