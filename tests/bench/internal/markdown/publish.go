package markdown

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/cecdpop/cecdpop/tests/internal/checkout"
)

// Publish prints the tables that have rows, and if asked also makes them a section of docs/benchmarks.md.
func Publish(section string, toDocs bool, tables ...*Table) error {
	machine := "Measured on " + Machine() + ".\n"
	fmt.Print(machine)
	var abridged []string
	for _, table := range tables {
		if len(table.Rows) > 0 {
			fmt.Print("\n", table)
			abridged = append(abridged, table.abridged().String())
		}
	}
	if !toDocs {
		return nil
	}
	root, err := checkout.Root()
	if err != nil {
		return err
	}
	page := filepath.Join(root, "docs", "benchmarks.md")
	return errors.Join(Rewrite(page, "machine", func(string) string { return machine }), Rewrite(page, section, func(string) string { return strings.Join(abridged, "\n") }))
}
