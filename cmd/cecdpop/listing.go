package main

import (
	"bytes"
	"maps"
	"slices"

	"github.com/cecdpop/cecdpop/dcop"
)

// listing remembers how it wrote the last values. A following run prints thousands for each reading, of which a few have
// changed, and sorting and spelling them all would take longer than the solve.
type listing struct {
	entries []entry
}

type entry struct {
	name  string
	value dcop.Value
	text  string // empty until it is spelt
}

// update takes the next values, in some order of their names. It keeps the text of those that are as before.
func (l *listing) update(values dcop.Assignment, order func(a, b string) int) {
	same := len(values) == len(l.entries)
	for i := 0; same && i < len(l.entries); i++ {
		e := &l.entries[i]
		value, known := values[e.name]
		if value != e.value {
			e.value, e.text = value, ""
		}
		same = known
	}
	if same {
		return
	}
	l.entries = l.entries[:0]
	for _, name := range slices.SortedFunc(maps.Keys(values), order) {
		l.entries = append(l.entries, entry{name: name, value: values[name]})
	}
}

// write writes the first count entries, with a separator between them.
func (l *listing) write(out *bytes.Buffer, count int, separator string, spell func(name string, value dcop.Value) string) {
	for i := range count {
		e := &l.entries[i]
		if e.text == "" {
			e.text = spell(e.name, e.value)
		}
		if i > 0 {
			out.WriteString(separator)
		}
		out.WriteString(e.text)
	}
}
