package main

import (
	"errors"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/cecdpop/cecdpop/internal/display"
	"github.com/cecdpop/cecdpop/tests/bench/internal/answer"
	"github.com/cecdpop/cecdpop/tests/bench/internal/markdown"
)

// singleCase is a problem with a target of its own.
type singleCase struct {
	name, target string
	limit        time.Duration
	known        answer.Interval
	met          func(answer.Solution) bool
}

func newCaseTable() *markdown.Table {
	return markdown.NewTable("problem", "limit", "cost, bound", "time", "memory", "target", "result")
}

// caseRows returns the single cases. The generated one comes last, since its assignment makes this process larger.
func caseRows(collection string) []row {
	solved := func(s answer.Solution) bool { return !math.IsInf(s.Cost, 0) }
	warehouses := singleCase{"cap131", "proved", 10 * time.Second, answer.Interval{Cost: 7934385, Bound: 7934385}, func(s answer.Solution) bool { return s.Optimal }}
	links := singleCase{"duplex-links", "an assignment", 3 * time.Second, answer.Interval{Cost: 0, Bound: 0}, solved}
	large := singleCase{"generated-n100000", "an assignment and a bound", time.Minute, answer.NothingKnown,
		func(s answer.Solution) bool { return solved(s) && !math.IsInf(s.Bound, 0) }}
	return []row{
		{warehouses.name, func(b *bench) error {
			return b.measureCase(warehouses, filepath.Join(collection, "cases", "toulbar2", "cap131.wcsp"))
		}},
		{links.name, func(b *bench) error {
			return b.measureCase(links, filepath.Join(collection, "reported", "duplex-links.yaml"))
		}},
		{large.name, func(b *bench) error {
			path := filepath.Join(b.scratch, "large.wcsp")
			// Each variable has four neighbours on average.
			if err := b.generate(path, "random --variables 100000 --domain 3 --density 0.00004 --hard 0 --format wcsp"); err != nil {
				return err
			}
			return b.measureCase(large, path)
		}},
	}
}

func (b *bench) measureCase(c singleCase, path string) error {
	s, err := b.solve(path, c.limit, c.known)
	if err == nil {
		b.cases.Add(c.name, display.Seconds(c.limit.Seconds()), s.String(), display.Seconds(s.Wall), display.Bytes(s.Memory), c.target, markdown.Verdict(c.met(s)))
	}
	return err
}

func (b *bench) generate(path, args string) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	command := exec.Command(b.binary, strings.Fields("gen "+args)...)
	command.Stdout = file
	return errors.Join(command.Run(), file.Close())
}
