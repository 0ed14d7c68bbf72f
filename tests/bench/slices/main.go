// Command slices measures how heavy runs share out among one-core workers. docs/benchmarks.md explains the tables.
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
	"strings"

	"github.com/cecdpop/cecdpop/tests/bench/internal/markdown"
	"github.com/cecdpop/cecdpop/tests/bench/internal/references"
	"github.com/cecdpop/cecdpop/tests/internal/checkout"
)

var (
	folder     = flag.String("folder", "", "the `folder` with the field's files (default: field in the collection)")
	rowPattern = flag.String("rows", "", "measure only the rows whose name matches this regular `expression`")
	rounds     = flag.Int("rounds", 3, "how often one worker and two take turns")
	binary     = flag.String("binary", "", "measure this `program` in place of a build of the checkout")
	write      = flag.Bool("write", false, "also put the tables into docs/benchmarks.md")
)

// problem is a file of the field, or else what some arguments of gen write.
type problem struct {
	name, gen string
	// optimum is what solve proves, which takes it minutes.
	optimum int64
	// flags are for submit, and slices for its --slices.
	flags  string
	slices int
	path   string
}

var problems = []problem{
	{name: "random-n46-d3-p40", gen: "random --hard 0 --variables 46 --domain 3 --density 0.4 --seed 2", optimum: 25390},
	{name: "random-n52-d10-p10", gen: "random --hard 0 --variables 52 --domain 10 --density 0.1 --seed 1", optimum: 11049},
	{name: "random-n34-d3-p25", optimum: 4843, flags: "--algo dpop --root x31", slices: 243}, // the root with the most work
}

func main() {
	log.SetFlags(0)
	flag.Parse()
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	pattern, err := regexp.Compile(*rowPattern)
	if err != nil || *rounds < 1 || *write && *rowPattern != "" {
		return errors.Join(err, errors.New("-rounds must be above zero, and -write needs all rows"))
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
	few, many := newTables()
	for _, p := range problems {
		if !pattern.MatchString(p.name) {
			continue
		}
		if err := p.find(scratch); err != nil {
			return err
		}
		m, err := measure(p, scratch)
		if err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
		m.addTo(few, many)
	}
	return markdown.Publish("slices", *write, few, many)
}

func (p *problem) find(scratch string) error {
	if p.gen == "" {
		field, err := references.Folder(*folder, "field")
		p.path = filepath.Join(field, p.name+".wcsp")
		return err
	}
	text, err := exec.Command(*binary, strings.Fields("gen "+p.gen)...).Output()
	if err != nil {
		return err
	}
	p.path = filepath.Join(scratch, p.name+".yaml")
	return os.WriteFile(p.path, text, 0o600)
}
