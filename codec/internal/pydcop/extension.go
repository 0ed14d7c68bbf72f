package pydcop

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/cecdpop/cecdpop/dcop"
)

// extension reads a table that is written out.
func (r *reader) extension(what string, key node, found fields, columns []int) (scope []int, table *dcop.Table, err error) {
	var fallback dcop.Cost
	if n := found["default"]; !n.isNull() {
		if fallback, err = r.cost(n, "the default of "+what); err != nil {
			return nil, nil, err
		}
	}
	if err := r.layout.Reset(r.problem.Variables, columns); err != nil {
		return nil, nil, key.errorf("%s: %w", what, err)
	}
	rows := found["values"]
	sharing := tableKey{rows: rows.ID(), fallback: fallback, columns: string(r.signature())}
	if table := r.shared[sharing]; table != nil {
		return r.layout.Scope, table, nil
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
	entries, err := rows.entries("the values of " + what)
	if err != nil {
		return err
	}
	var words []word
	tuple := make([]int, len(columns))
	for _, e := range entries {
		cost, err := r.cost(e.key, what)
		if err != nil {
			return err
		}
		for _, row := range e.value.items() {
			rest, err := row.text("a row of " + what)
			for rest != "" && err == nil {
				start := rest
				if words, rest, err = nextTuple(words[:0], rest); err != nil || len(words) == 0 {
					continue
				}
				written := strings.TrimSpace(strings.TrimSuffix(start[:len(start)-len(rest)], "|"))
				if err = r.lookUp(tuple, columns, words, written); err == nil {
					r.layout.Set(builder, tuple, cost)
				}
			}
			if err != nil && row.Value == "" {
				return err
			} else if err != nil {
				return row.errorf("%s: %w", what, err)
			}
		}
	}
	return nil
}

// lookUp turns a tuple's words into indices.
func (r *reader) lookUp(tuple, columns []int, words []word, written string) error {
	if len(words) != len(columns) {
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
