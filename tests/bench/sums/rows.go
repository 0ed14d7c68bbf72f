package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cecdpop/cecdpop/internal/display"
	"github.com/cecdpop/cecdpop/tests/bench/internal/answer"
	"github.com/cecdpop/cecdpop/tests/bench/internal/markdown"
	"github.com/cecdpop/cecdpop/tests/bench/internal/references"
	"github.com/cecdpop/cecdpop/tests/bench/internal/timed"
)

// lateness is how many seconds after its limit a run that is stopped may end.
const lateness = 0.5

// target is that of the files whose names start with its family, so that other seeds can stand beside them.
type target struct {
	family string
	limit  time.Duration
	proof  bool // otherwise a cost within 2% of the reference, and a bound within 3%
}

var targets = []target{
	{"loads-200", 3 * time.Second, true},
	{"lights-20x12", 3 * time.Second, true},
	{"chargers-8x8", 3 * time.Second, true},
	{"chargers-500x48", 30 * time.Second, false},
	{"", 10 * time.Second, false},
}

type row struct {
	target
	name, path string
	known      answer.Interval
}

func loadRows(folder string) (rows []row, err error) {
	const header = "file\tcost\tproved"
	err = references.Read(folder, header, func(fields []string) (err error) {
		if len(fields) != 3 {
			return fmt.Errorf("the columns must be %q", header)
		}
		r := row{name: strings.TrimSuffix(fields[0], ".yaml"), path: filepath.Join(folder, fields[0]), known: answer.NothingKnown}
		r.target = targets[slices.IndexFunc(targets, func(t target) bool { return strings.HasPrefix(r.name, t.family) })]
		r.known.Cost, err = strconv.ParseFloat(fields[1], 64)
		if err != nil {
			return err
		}
		if fields[2] == "yes" {
			r.known.Bound = r.known.Cost
		}
		rows = append(rows, r)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return rows, nil
}

func newTable() *markdown.Table {
	return markdown.NewTable("file", "target", "cost, bound", "reference", "cost against it", "bound against it", "time", "memory", "result").
		Showing("file", "cost, bound", "reference", "time", "result")
}

func (r row) cells(s answer.Solution) []string {
	goal, reference := "within 2% and 3%", answer.Total(r.known.Cost)
	if r.proof {
		goal = "proved"
	}
	if r.known.Proved() {
		reference = r.known.String()
	}
	missed := r.missed(s)
	return []string{
		r.name, fmt.Sprintf("%s in %v s", goal, r.limit.Seconds()), s.String(), reference, answer.Change(s.Cost, r.known.Cost), answer.Change(s.Bound, r.known.Cost),
		display.Seconds(s.Wall), display.Bytes(s.Memory), strings.TrimSpace(markdown.Verdict(missed == nil) + " " + strings.Join(missed, ", ")),
	}
}

func (r row) missed(s answer.Solution) (names []string) {
	for _, demand := range []struct {
		name string
		met  bool
	}{
		{"proof", s.Optimal || !r.proof},
		{"cost", 100*s.Cost <= 102*r.known.Cost},
		{"bound", 100*s.Bound >= 97*r.known.Cost},
		{"time", s.Wall <= r.limit.Seconds() || !r.proof && s.Wall <= r.limit.Seconds()+lateness},
		{"memory", s.Memory <= answer.Budget+timed.MemoryAllowance},
	} {
		if !demand.met {
			names = append(names, demand.name)
		}
	}
	return names
}
