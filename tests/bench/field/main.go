// Command field runs cecdpop beside toulbar2 on problems that are too wide to prove, under limits of time and memory,
// and prints how each target stands. docs/benchmarks.md explains the tables.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/cecdpop/cecdpop/tests/bench/internal/markdown"
	"github.com/cecdpop/cecdpop/tests/bench/internal/references"
	"github.com/cecdpop/cecdpop/tests/internal/checkout"
)

var (
	folder     = flag.String("folder", "", "the `folder` with the wcsp files and reference.tsv (default: field in the collection)")
	rowPattern = flag.String("rows", "", "measure only the rows whose name matches this regular `expression`")
	list       = flag.Bool("list", false, "list the rows and stop")
	withPeer   = flag.Bool("toulbar2", true, "also run toulbar2, in each of its modes")
	binary     = flag.String("binary", "", "measure this `program` in place of a build of the checkout")
	write      = flag.Bool("write", false, "also put the tables into docs/benchmarks.md")
)

// bench holds what the rows need, and what they have measured.
type bench struct {
	scratch, binary string
	modes           [][]string // of toulbar2
	files           []fileResult
	cases           *markdown.Table
}

type row struct {
	name    string
	measure func(*bench) error
}

func main() {
	log.SetFlags(0)
	flag.Parse()
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	if *write && *rowPattern != "" {
		return errors.New("-write needs a whole run; leave out -rows")
	}
	rows, err := selectRows()
	if err != nil {
		return err
	}
	if *list {
		for _, r := range rows {
			fmt.Println(r.name)
		}
		return nil
	}
	b := bench{binary: *binary, cases: newCaseTable()}
	b.scratch, err = os.MkdirTemp("", "cecdpop-bench-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(b.scratch) }()
	if err := b.findPrograms(); err != nil {
		return err
	}
	var failures []error
	for _, r := range rows {
		log.Print(r.name)
		if err := r.measure(&b); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", r.name, err))
		}
	}
	err = markdown.Publish("field", *write && failures == nil, fileTable(b.files), targetTable(b.files), b.cases)
	return errors.Join(append(failures, err)...)
}

func selectRows() ([]row, error) {
	pattern, err := regexp.Compile(*rowPattern)
	if err != nil {
		return nil, err
	}
	*folder, err = references.Folder(*folder, "field")
	if err != nil {
		return nil, err
	}
	files, err := loadReferences(*folder)
	if err != nil {
		return nil, err
	}
	var rows []row
	for _, known := range files {
		rows = append(rows, row{known.name, func(b *bench) error { return b.measureFile(known) }})
	}
	rows = slices.DeleteFunc(append(rows, caseRows(filepath.Join(*folder, ".."))...), func(r row) bool { return !pattern.MatchString(r.name) })
	if len(rows) == 0 {
		return nil, fmt.Errorf("no row matches %q; -list names them", *rowPattern)
	}
	return rows, nil
}

func (b *bench) findPrograms() (err error) {
	if *withPeer {
		b.modes, err = toulbar2Modes()
	}
	if err == nil && b.binary == "" {
		b.binary, err = checkout.Build(b.scratch)
	}
	return err
}
