package markdown

import (
	"fmt"
	"path/filepath"

	"github.com/cecdpop/cecdpop/tests/internal/checkout"
)

// Publish prints the tables that have rows, and if asked also makes them a section of docs/benchmarks.md.
func Publish(section string, toDocs bool, tables ...*Table) error {
	text := "Measured on " + Machine() + ".\n"
	for _, table := range tables {
		if len(table.Rows) > 0 {
			text += "\n" + table.String()
		}
	}
	fmt.Print(text)
	if !toDocs {
		return nil
	}
	root, err := checkout.Root()
	if err != nil {
		return err
	}
	return Rewrite(filepath.Join(root, "docs", "benchmarks.md"), section, func(string) string { return text })
}
