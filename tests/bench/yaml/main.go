// Command yaml times the reading of large pyDcop files against an earlier commit. docs/benchmarks.md explains the table.
package main

import (
	"bufio"
	"cmp"
	"errors"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"

	"github.com/cecdpop/cecdpop/tests/bench/internal/markdown"
	"github.com/cecdpop/cecdpop/tests/bench/internal/timed"
)

var (
	against    = flag.String("against", "753dd11", "the `commit` to compare with")
	megabytes  = flag.Int("megabytes", 20, "about how large each file is as pyDcop writes it")
	runs       = flag.Int("runs", 5, "how often each program reads each file")
	rowPattern = flag.String("rows", "", "measure only the shapes whose name matches this regular `expression`")
	keep       = flag.String("keep", "", "write the files into this `folder`, and leave them there")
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
	pattern, err := regexp.Compile(*rowPattern)
	switch {
	case err != nil:
		return err
	case *write && *rowPattern != "":
		return errors.New("-write needs a whole run; leave out -rows")
	case *runs < 1 || *megabytes < 1:
		return errors.New("-runs and -megabytes must be at least 1")
	}
	scratch, err := os.MkdirTemp("", "cecdpop-bench-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	c, err := newComparison(scratch)
	if err != nil {
		return err
	}
	for _, s := range shapes {
		if !pattern.MatchString(s.name) {
			continue
		}
		log.Print(s.name)
		if err := c.measureShape(s, cmp.Or(*keep, scratch)); err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
	}
	if len(c.table.Rows) == 0 {
		return fmt.Errorf("no shape matches %q", *rowPattern)
	}
	return markdown.Publish("yaml", *write, c.table)
}

func (c comparison) measureShape(s shape, folder string) error {
	path, converted := filepath.Join(folder, s.name+".yaml"), filepath.Join(folder, s.name+" converted.yaml")
	out, err := os.Create(path)
	if err != nil {
		return err
	}
	f := file{bufio.NewWriter(out), rand.New(rand.NewPCG(1, 1))}
	s.write(f, *megabytes*1e6)
	if err := errors.Join(f.Flush(), out.Close()); err != nil {
		return err
	}
	if err := c.measure(s.name, "pyDcop", path); err != nil || !s.converted {
		return err
	}
	_ = os.Remove(converted) // one that -keep left
	// Another process does this, since a child's peak memory counts from this one's size.
	if _, err := timed.Once(c.converter, "convert", path, converted); err != nil {
		return err
	}
	return c.measure(s.name, "`convert`", converted)
}
