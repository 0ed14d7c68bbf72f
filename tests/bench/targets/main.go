// Command targets runs cecdpop and its baselines as whole processes, and prints how each target stands.
// docs/benchmarks.md explains the tables.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/cecdpop/cecdpop/tests/bench/internal/markdown"
	"github.com/cecdpop/cecdpop/tests/internal/checkout"
	"github.com/cecdpop/cecdpop/tests/internal/expected"
)

var (
	rowPattern = flag.String("rows", "", "measure only the rows whose section/name matches this regular `expression`")
	list       = flag.Bool("list", false, "list the rows and stop")
	write      = flag.Bool("write", false, "also put the rows into docs/benchmarks.md")
	against    = flag.String("against", "", "time the speed rows, or the speed and scaling rows that -rows picks, against this `commit` in place of the baselines")
	turns      = flag.Int("turns", fewestTurns, "run each command at least so many `times`")
	eliminate  = flag.String("eliminate", "", "the NumPy bucket elimination `script` (default: tools/eliminate.py in the collection)")
	python     = flag.String("python", "/usr/bin/python3", "a Python `program` that has NumPy")
)

// bench holds what the rows need, and the tables that they fill.
type bench struct {
	root, scratch, binary string
	earlier, bare         string // the binary of -against, and that of the limits
	tables                map[string]*markdown.Table
}

func main() {
	log.SetFlags(0)
	flag.Parse()
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	if *against != "" && *write {
		return errors.New("-against only prints its table; leave out -write")
	}
	selected, err := selectRows()
	if err != nil || *list {
		return err
	}
	b := bench{tables: newTables()}
	b.root, err = checkout.Root()
	if err != nil {
		return err
	}
	b.scratch, err = os.MkdirTemp("", "cecdpop-bench-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(b.scratch) }()
	b.binary, err = checkout.Build(b.scratch)
	if err != nil {
		return err
	}
	b.bare = filepath.Join(b.scratch, "bare")
	if output, err := exec.Command("go", "build", "-C", b.root, "-o", b.bare, "./tests/bench/targets/bare").CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, output)
	}
	measure := func(r row) error { return r.measure(&b) }
	if *against != "" {
		commit, err := checkout.BuildCommit(*against)
		if err != nil {
			return err
		}
		b.earlier, measure = commit.Binary, b.compare
	}
	var failures []error
	for _, row := range selected {
		log.Print(row)
		if err := measure(row); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", row, err))
		}
	}
	return errors.Join(append(failures, b.publish())...)
}

func selectRows() (selected []row, err error) {
	pattern, err := regexp.Compile(*rowPattern)
	if err != nil {
		return nil, err
	}
	for _, row := range rows() {
		if *against != "" && (row.problem == nil || *rowPattern == "" && row.section != "speed") {
			continue
		}
		if pattern.MatchString(row.String()) {
			selected = append(selected, row)
			if *list {
				fmt.Println(row)
			}
		}
	}
	if len(selected) == 0 {
		return nil, fmt.Errorf("no row matches %q; -list names them", *rowPattern)
	}
	return selected, nil
}

func (b *bench) publish() error {
	machine := "Measured on " + markdown.Machine() + ".\n"
	fmt.Print(machine)
	for _, section := range slices.Concat(writtenSections, printedSections) {
		if table := b.tables[section]; len(table.Rows) > 0 {
			fmt.Printf("\n## %s\n\n%s", section, table)
		}
	}
	if !*write {
		return nil
	}
	page := filepath.Join(b.root, "docs", "benchmarks.md")
	err := markdown.Rewrite(page, "machine", func(string) string { return machine })
	for _, section := range writtenSections {
		if table := b.tables[section]; len(table.Rows) > 0 {
			err = errors.Join(err, markdown.Rewrite(page, section, func(old string) string { return table.Over(old).String() }))
		}
	}
	return err
}

// sharedFile finds a file of the collection by its name without folder or extension.
func sharedFile(name string) (expected.File, error) {
	shared, err := checkout.Shared()
	if err != nil {
		return expected.File{}, err
	}
	files, err := expected.Load(shared)
	for _, file := range files {
		if filepath.Base(file.Path) == name+filepath.Ext(file.Path) {
			return file, nil
		}
	}
	return expected.File{}, errors.Join(err, fmt.Errorf("%s holds no file %s", shared, name))
}
