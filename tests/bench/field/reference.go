package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// interval is what a solver knows of a minimum. An end that it does not know is infinite.
type interval struct{ cost, bound float64 }

var nothingKnown = interval{math.Inf(1), math.Inf(-1)}

// with returns the better of each end.
func (i interval) with(other interval) interval {
	return interval{min(i.cost, other.cost), max(i.bound, other.bound)}
}

func (i interval) proved() bool { return i.cost == i.bound }

func (i interval) String() string {
	if i.proved() {
		return total(i.cost) + ", proved"
	}
	return total(i.cost) + ", " + total(i.bound)
}

func total(value float64) string {
	if math.IsInf(value, 0) {
		return "none"
	}
	return strconv.FormatFloat(value, 'f', -1, 64)
}

// reference is a line of reference.tsv: what toulbar2 1.3 and the release reached on a file.
type reference struct {
	name, path         string
	toulbar2, released interval
}

func (r reference) best() interval { return r.toulbar2.with(r.released) }

func loadReferences(folder string) (references []reference, err error) {
	const header = "file\tcost\tbound\treleased_cost\treleased_bound"
	path := filepath.Join(folder, "reference.tsv")
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	lines := strings.Split(strings.TrimSpace(strings.ReplaceAll(string(text), "\r", "")), "\n")
	if lines[0] != header {
		return nil, fmt.Errorf("%s:1: the columns must be %q", path, header)
	}
	for number, line := range lines[1:] {
		fields := strings.Split(line, "\t")
		r := reference{strings.TrimSuffix(fields[0], ".wcsp"), filepath.Join(folder, fields[0]), nothingKnown, nothingKnown}
		for i, end := range []*float64{&r.toulbar2.cost, &r.toulbar2.bound, &r.released.cost, &r.released.bound} {
			if i+1 >= len(fields) || fields[i+1] == "" {
				continue
			}
			*end, err = strconv.ParseFloat(fields[i+1], 64)
			if err != nil {
				return nil, fmt.Errorf("%s:%d: %w", path, number+2, err)
			}
		}
		references = append(references, r)
	}
	return references, nil
}
