package bucket

import (
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

// WireTable returns a table as it travels.
func WireTable(t *table.Table) codec.Table {
	parts := t.Parts()
	wire := codec.Table{Base: parts.Base, Largest: parts.Largest, Rows: parts.Rows, Cells: model.WireCells(parts.Cells), Levels: parts.Levels}
	for _, dimension := range parts.Scope {
		wire.Scope = append(wire.Scope, int64(dimension.Variable))
	}
	return wire
}

// ReadTables checks and assembles the tables of a message. Dimension gives the receiver's own for each number in a
// scope, in the same order, or reports false if the tables may not have that variable.
func ReadTables(wires []codec.Table, dimension func(number int64) (table.Dimension, bool)) ([]*table.Table, error) {
	tables := make([]*table.Table, len(wires))
	for i, wire := range wires {
		parts := table.Parts{Base: wire.Base, Largest: wire.Largest, Rows: wire.Rows, Cells: model.ReadCells(wire.Cells), Levels: wire.Levels}
		previous := int64(-1)
		for _, number := range wire.Scope {
			if number <= previous {
				return nil, phase.ErrInvalid
			}
			own, ok := dimension(number)
			if !ok {
				return nil, phase.ErrInvalid
			}
			parts.Scope, previous = append(parts.Scope, own), number
		}
		var err error
		tables[i], err = table.Assemble(parts)
		if err != nil {
			return nil, err
		}
	}
	return tables, nil
}

// ReadConstant returns the sum of the tables that the root sends, which have no variables.
func ReadConstant(wires []codec.Table) (int64, error) {
	tables, err := ReadTables(wires, func(int64) (table.Dimension, bool) { return table.Dimension{}, false })
	return costAt(tables, nil), err
}
