// Package markdown writes measured tables into the docs, between the lines <!-- begin NAME --> and <!-- end NAME -->.
package markdown

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sys/cpu"
)

// Table is a Markdown table. No cell may hold a "|".
type Table struct {
	Header []string
	Rows   [][]string
	shown  []string
}

// NewTable returns a table with no rows.
func NewTable(header ...string) *Table { return &Table{Header: header} }

// Showing names the only columns that [Publish] puts into the docs.
func (t *Table) Showing(columns ...string) *Table {
	t.shown = columns
	return t
}

func (t *Table) abridged() *Table {
	if t.shown == nil {
		return t
	}
	short := NewTable(t.shown...)
	for _, row := range t.Rows {
		var cells []string
		for _, column := range t.shown {
			cells = append(cells, row[slices.Index(t.Header, column)])
		}
		short.Add(cells...)
	}
	return short
}

// Add appends a row.
func (t *Table) Add(cells ...string) { t.Rows = append(t.Rows, cells) }

func (t *Table) String() string {
	var text strings.Builder
	for _, row := range slices.Concat([][]string{t.Header, slices.Repeat([]string{"---"}, len(t.Header))}, t.Rows) {
		text.WriteString("| " + strings.Join(row, " | ") + " |\n")
	}
	return text.String()
}

// Over returns an older copy of the table with t's rows in place of those with the same first cell, and
// t's other rows at the end. An older table with another header is dropped.
func (t *Table) Over(older string) *Table {
	merged := NewTable(t.Header...)
	if rows, found := strings.CutPrefix(older, merged.String()); found {
		for line := range strings.Lines(rows) {
			merged.Add(strings.Split(strings.TrimSuffix(strings.TrimPrefix(line, "| "), " |\n"), " | ")...)
		}
	}
	for _, row := range t.Rows {
		if i := slices.IndexFunc(merged.Rows, func(old []string) bool { return old[0] == row[0] }); i >= 0 {
			merged.Rows[i] = row
		} else {
			merged.Add(row...)
		}
	}
	return merged
}

// Rewrite replaces the named section of a file by what change makes of it, which must end in a line break.
func Rewrite(path, name string, change func(old string) string) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	begin, end := "<!-- begin "+name+" -->\n", "<!-- end "+name+" -->"
	before, rest, _ := strings.Cut(string(text), begin)
	old, after, found := strings.Cut(rest, end)
	if !found {
		return fmt.Errorf("%s has no section %q", path, name)
	}
	return os.WriteFile(path, []byte(before+begin+change(old)+end+after), 0o666)
}

// Verdict is the cell that says how a target stands.
func Verdict(met bool) string {
	if met {
		return "met"
	}
	return "**missed**"
}

// Machine describes where the figures come from.
func Machine() string {
	model := runtime.GOARCH
	info, _ := os.ReadFile("/proc/cpuinfo") // elsewhere the architecture will do
	for line := range strings.Lines(string(info)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == "model name" {
			model = strings.TrimSpace(value)
		}
	}
	if cpu.X86.HasAVX2 {
		model += " with AVX2"
	}
	return fmt.Sprintf("%d cores of %s, %s, %s", runtime.GOMAXPROCS(0), model, runtime.GOOS, runtime.Version())
}
