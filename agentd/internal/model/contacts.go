package model

import (
	"slices"

	"github.com/cecdpop/cecdpop/dcop"
)

// Contacts returns groups of a constraint's variables, such that two whose agents it may make neighbours share a group.
// That holds under any algorithm and any readings. A table is one group, and a long sum is the pairs of its chains.
func Contacts(variables []dcop.Variable, constraint dcop.Constraint) (groups [][]int) {
	if constraint.Table.Sum() == nil {
		return [][]int{constraint.Scope}
	}
	decided := slices.DeleteFunc(slices.Clone(constraint.Scope), func(index int) bool { return variables[index].External })
	cells := int64(1)
	for _, index := range decided {
		cells = min(cells*int64(len(variables[index].Domain)), dcop.MaxTableCells+1)
	}
	if cells <= dcop.MaxTableCells {
		return [][]int{decided}
	}
	priced := slices.SortedFunc(slices.Values(decided), func(a, b int) int { return CompareTurns(variables[a].Name, variables[b].Name, 0) })
	for i := 1; i < len(decided); i++ {
		groups = append(groups, decided[i-1:i+1], priced[i-1:i+1])
	}
	return groups
}
