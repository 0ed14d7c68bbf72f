// Command sums runs cecdpop on problems with long sums, and prints how each stands against its target.
// docs/benchmarks.md explains the table.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"regexp"

	"github.com/cecdpop/cecdpop/tests/bench/internal/answer"
	"github.com/cecdpop/cecdpop/tests/bench/internal/markdown"
	"github.com/cecdpop/cecdpop/tests/bench/internal/references"
	"github.com/cecdpop/cecdpop/tests/internal/checkout"
)

var (
	folder     = flag.String("folder", "", "the `folder` with reference.tsv and the YAML files, whose functions python3 will run (default: sums in the collection)")
	rowPattern = flag.String("rows", "", "measure only the rows whose name matches this regular `expression`")
	binary     = flag.String("binary", "", "measure this `program` in place of a build of the checkout")
	write      = flag.Bool("write", false, "also put the table into docs/benchmarks.md")
)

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
	scratch, err := os.MkdirTemp("", "cecdpop-bench-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	if *binary == "" {
		*binary, err = checkout.Build(scratch)
		if err != nil {
			return err
		}
	}
	table := newTable()
	var failures []error
	for _, r := range rows {
		log.Print(r.name)
		solution, err := answer.Solve(*binary, r.path, r.limit, r.known, priceWithPython)
		if err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", r.name, err))
			continue
		}
		table.Add(r.cells(solution)...)
	}
	return errors.Join(append(failures, markdown.Publish("sums", *write && failures == nil, table))...)
}

func selectRows() (selected []row, err error) {
	pattern, err := regexp.Compile(*rowPattern)
	if err != nil {
		return nil, err
	}
	*folder, err = references.Folder(*folder, "sums")
	if err != nil {
		return nil, err
	}
	rows, err := loadRows(*folder)
	for _, r := range rows {
		if pattern.MatchString(r.name) {
			selected = append(selected, r)
		}
	}
	if err == nil && len(selected) == 0 {
		err = fmt.Errorf("no file of reference.tsv matches %q", *rowPattern)
	}
	return selected, err
}
