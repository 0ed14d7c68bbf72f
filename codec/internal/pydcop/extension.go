package pydcop

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/cecdpop/cecdpop/codec/internal/pydcop/yamltree"
	"github.com/cecdpop/cecdpop/dcop"
)

// extension reads a table that is written out.
func (r *reader) extension(what string, key node, found fields, columns []int) (scope []int, table *dcop.Table, err error) {
	var fallback dcop.Cost
	if n := found.get("default"); !n.isNull() {
		if fallback, err = r.cost(n, "the default of "+what); err != nil {
			return nil, nil, err
		}
	}
	if err := r.layout.Reset(r.problem.Variables, columns); err != nil {
		return nil, nil, key.errorf("%s: %w", what, err)
	}
	rows := found.get("values")
	var sharing tableKey
	if rows.Anchored {
		sharing = tableKey{rows: rows.ID(), fallback: fallback, columns: string(r.signature())}
		if table := r.shared[sharing]; table != nil {
			return r.layout.Scope, table, nil
		}
	}
	builder, err := dcop.NewTable(r.layout.Sizes, fallback)
	if err != nil {
		return nil, nil, key.errorf("%s: %w", what, err)
	}
	if err := r.fill(builder, what, rows, columns); err != nil {
		return nil, nil, err
	}
	table = builder.Table()
	if rows.Anchored {
		r.shared[sharing] = table
	}
	return r.layout.Scope, table, nil
}

func (r *reader) fill(builder *dcop.TableBuilder, what string, rows node, columns []int) error {
	r.room.tuple = slices.Grow(r.room.tuple[:0], len(columns))[:len(columns)]
	if !rows.HasOrdinaryKeys() {
		return rows.eachEntry("the values of ", what, func(e entry) error {
			cost, err := r.cost(e.key, what)
			if err != nil {
				return err
			}
			return r.fillRows(builder, what, e.value, columns, cost)
		})
	}
	builder.Expect(countTuples(rows, len(columns)))
	for key, value := range rows.RawEntries() {
		cost, err := r.cost(node{key}, what)
		if err != nil {
			return err
		}
		if row, hasWords := value.Words(); hasWords && r.fillSimpleRow(builder, row, columns, cost) {
			continue
		}
		if err := r.fillRows(builder, what, node{value.Node()}, columns, cost); err != nil {
			return err
		}
	}
	return nil
}

// countTuples estimates how many tuples a table lists, but never more than its text has room for.
func countTuples(rows node, columns int) (count int) {
	for _, value := range rows.RawEntries() {
		row, _ := value.Words()
		count += min(strings.Count(row, "|")+1, (len(row)+1)/max(2*columns, 2))
	}
	return count
}

// fillSimpleRow takes whole tuples of known words in ASCII, with no quotes. It gives up at anything else, and then
// fillRow must read the row from its start.
func (r *reader) fillSimpleRow(builder *dcop.TableBuilder, row string, columns []int, cost dcop.Cost) (done bool) {
	tuple, column := r.room.tuple, 0
	for at := 0; at <= len(row); {
		switch {
		case at == len(row) || row[at] == '|':
			if column == len(tuple) && column > 0 {
				r.layout.Set(builder, tuple, cost)
			} else if column > 0 {
				return false
			}
			at, column = at+1, 0
		case row[at] == ' ' || row[at] == '\n':
			at++
		default:
			start := at
			for at < len(row) && '\'' < row[at] && row[at] < '|' {
				at++
			}
			if at == start || column == len(tuple) || at < len(row) && row[at] != ' ' && row[at] != '|' && row[at] != '\n' {
				return false
			}
			index, found := r.declared[columns[column]].domain.find(row[start:at], false)
			if !found {
				return false
			}
			tuple[column] = index
			column++
		}
	}
	return true
}

// fillRows reads the tuples of one cost: a row, or a list of rows.
func (r *reader) fillRows(builder *dcop.TableBuilder, what string, rows node, columns []int, cost dcop.Cost) error {
	for _, row := range rows.items() {
		if row.Kind != yamltree.Scalar {
			return row.notText("a row of " + what)
		}
		if err := r.fillRow(builder, row.Value, columns, cost); err != nil {
			return row.errorf("%s: %w", what, err)
		}
	}
	return nil
}

func (r *reader) fillRow(builder *dcop.TableBuilder, row string, columns []int, cost dcop.Cost) error {
	words, tuple := r.room.words, r.room.tuple
	for row != "" {
		var rest string
		var err error
		words, rest, err = nextTuple(words[:0], row)
		if err != nil {
			return err
		}
		if len(words) > 0 {
			if err := r.lookUp(tuple, columns, words, row[:len(row)-len(rest)]); err != nil {
				return err
			}
			r.layout.Set(builder, tuple, cost)
		}
		row = rest
	}
	r.room.words = words
	return nil
}

// lookUp turns a tuple's words into indices.
func (r *reader) lookUp(tuple, columns []int, words []word, written string) error {
	if len(words) != len(columns) {
		written = strings.TrimSpace(strings.TrimSuffix(written, "|"))
		// A unary row that YAML took the quotes from, as in `5: 'living room'`.
		if len(columns) == 1 {
			if index, found := r.declared[columns[0]].domain.find(written, true); found {
				tuple[0] = index
				return nil
			}
		}
		return fmt.Errorf("the tuple %.80q does not have one value for each of the %d variables; put spaces between values, | between tuples, and quotes around a value with spaces",
			written, len(columns))
	}
	for i, w := range words {
		d, found := r.declared[columns[i]].domain, false
		tuple[i], found = d.find(w.text, w.quoted)
		if !found {
			return d.missing(w.text, r.problem.Variables[columns[i]].Name)
		}
	}
	return nil
}

type word struct {
	text   string
	quoted bool
}

// nextTuple appends the words before the next "|". Inside quotes, a doubled quote stands for itself.
func nextTuple(words []word, row string) (_ []word, rest string, err error) {
	for {
		row = strings.TrimLeftFunc(row, unicode.IsSpace)
		if row == "" || row[0] == '|' {
			return words, strings.TrimPrefix(row, "|"), nil
		}
		if row[0] != '\'' && row[0] != '"' {
			end := strings.IndexFunc(row, func(r rune) bool { return r == '|' || unicode.IsSpace(r) })
			if end < 0 {
				end = len(row)
			}
			words, row = append(words, word{text: row[:end]}), row[end:]
			continue
		}
		quote, end := row[:1], 0
		for strings.HasPrefix(row[end:], quote) {
			length := strings.Index(row[end+1:], quote)
			if length < 0 {
				return nil, "", errors.New("a quote is never closed")
			}
			end += length + 2
		}
		words, row = append(words, word{strings.ReplaceAll(row[1:end-1], quote+quote, quote), true}), row[end:]
	}
}
