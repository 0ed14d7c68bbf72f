package bucket

import "github.com/cecdpop/cecdpop/agentd/internal/table"

// A join makes one constraint check for each row of its result, each value of the variable that it eliminates, and each
// table that it reads. The rows are those of [Method.rows], so neither the kernel nor a table's form matters.

// rows counts a table's allowed rows, or every cell where nothing is pruned.
func (m Method) rows(t *table.Table) int64 {
	if m.Prunes {
		return t.Rows()
	}
	return int64(table.Combinations(t.Scope()))
}

// sumCounted is [table.Join.Sum], and eliminateCounted [table.Join.Eliminate] for a variable of so many values.
func (j joiner) sumCounted(join table.Join) (*table.Table, error) {
	result, err := join.Sum(j.ctx)
	j.countJoin(result, 1, len(join.Tables))
	return result, err
}

func (j joiner) eliminateCounted(join table.Join, values int) (*table.Table, error) {
	result, err := join.Eliminate(j.ctx)
	j.countJoin(result, values, len(join.Tables))
	return result, err
}

func (j joiner) countJoin(result *table.Table, values, tables int) {
	if result != nil {
		j.meter.Count(float64(j.rows(result)) * float64(values) * float64(tables))
	}
}

func (e *Elimination) joiner(filters []*table.Table) joiner {
	return joiner{Engine: e.engine, filters: filters, meter: e.out.Meter()}
}
