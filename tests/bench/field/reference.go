package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/tests/bench/internal/answer"
)

// reference is a line of reference.tsv: what toulbar2 1.3 and the release reached on a file.
type reference struct {
	name, path         string
	toulbar2, released answer.Interval
}

func (r reference) best() answer.Interval { return r.toulbar2.With(r.released) }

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
		r := reference{strings.TrimSuffix(fields[0], ".wcsp"), filepath.Join(folder, fields[0]), answer.NothingKnown, answer.NothingKnown}
		for i, end := range []*float64{&r.toulbar2.Cost, &r.toulbar2.Bound, &r.released.Cost, &r.released.Bound} {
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
