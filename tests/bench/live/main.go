// Command live times a following run from a reading to the changed value, against the release.
// docs/benchmarks.md explains the table.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"github.com/cecdpop/cecdpop/tests/bench/internal/markdown"
	"github.com/cecdpop/cecdpop/tests/internal/checkout"
)

const (
	target = 50
	// In each turn the release takes a few readings, and this checkout takes them an odd number of times. Each flips a
	// sensor, so both then have the same.
	perTurn, repeats = 10, 9
)

var (
	agents     = flag.Int("agents", 10_000, "the `number` of agents, of which every tenth has a sensor")
	turns      = flag.Int("turns", 10, "how many `times` each of the two is measured, in turns")
	against    = flag.String("against", "753dd11", "the `commit` to compare with")
	rowPattern = flag.String("rows", "", "measure only the rows whose name matches this regular `expression`")
	write      = flag.Bool("write", false, "also put the table into docs/benchmarks.md")
)

type row struct {
	name   string
	parent func(variable int) int
	// apart puts the server into a process of its own.
	apart bool
}

var rows = []row{
	{"bushy tree", func(i int) int { return (i - 1) / 4 }, false},
	{"chain", func(i int) int { return i - 1 }, false},
	{"bushy tree, server apart", func(i int) int { return (i - 1) / 4 }, true},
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
	switch {
	case err != nil:
		return err
	case *write && *rowPattern != "":
		return errors.New("-write needs a whole run; leave out -rows")
	case *agents < sensorEvery || *turns < 1:
		return fmt.Errorf("it takes at least %d agents and one turn", sensorEvery)
	}
	scratch, err := os.MkdirTemp("", "cecdpop-bench-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	release, err := checkout.BuildCommit(*against)
	if err != nil {
		return err
	}
	binary, err := checkout.Build(scratch)
	if err != nil {
		return err
	}
	table := markdown.NewTable(fmt.Sprint(*agents, " agents"), *against+", median", "99th percentile", "now, median", "99th percentile", "times faster", "at the 99th", "messages", fmt.Sprint(target, " times"))
	for _, r := range rows {
		if !pattern.MatchString(r.name) {
			continue
		}
		log.Print(r.name)
		cells, err := r.measure(release.Binary, binary, filepath.Join(scratch, "problem.yaml"))
		if err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
		table.Add(cells...)
	}
	return markdown.Publish("live", *write, table)
}

func (r row) measure(oldBinary, newBinary, path string) ([]string, error) {
	if err := os.WriteFile(path, problem(*agents, r.parent), 0o600); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var pair [2]*follower
	for i, binary := range []string{oldBinary, newBinary} {
		f, err := follow(ctx, binary, path, r.apart)
		if err != nil {
			return nil, err
		}
		defer f.stop()
		pair[i] = f
	}
	old, current, random := pair[0], pair[1], rand.New(rand.NewPCG(1, 2))
	for range *turns {
		var sensors []int
		for range perTurn {
			sensors = append(sensors, random.IntN(*agents/sensorEvery)*sensorEvery)
		}
		if err := errors.Join(old.flip(sensors), current.flip(slices.Repeat(sensors, repeats))); err != nil {
			return nil, err
		}
		if old.last.Status != "optimal" || current.last.Status != "optimal" || old.last.Cost != current.last.Cost {
			return nil, fmt.Errorf("the release has %+v, and this checkout %+v", old.last, current.last)
		}
	}
	ratio := func(percent int) float64 { return float64(old.delay(percent)) / float64(current.delay(percent)) }
	milliseconds := func(d time.Duration) string { return fmt.Sprintf("%.1f ms", d.Seconds()*1000) }
	return []string{
		r.name, milliseconds(old.delay(50)), milliseconds(old.delay(99)), milliseconds(current.delay(50)), milliseconds(current.delay(99)),
		fmt.Sprintf("%.0f", ratio(50)), fmt.Sprintf("%.0f", ratio(99)),
		fmt.Sprint(current.last.Stats.Messages, " for ", old.last.Stats.Messages), markdown.Verdict(min(ratio(50), ratio(99)) >= target),
	}, nil
}
