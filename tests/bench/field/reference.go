package main

import (
	"path/filepath"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/tests/bench/internal/answer"
	"github.com/cecdpop/cecdpop/tests/bench/internal/references"
)

// reference is a line of reference.tsv: what toulbar2 1.3 and the release reached on a file.
type reference struct {
	name, path         string
	toulbar2, released answer.Interval
}

func (r reference) best() answer.Interval { return r.toulbar2.With(r.released) }

func loadReferences(folder string) (all []reference, err error) {
	const header = "file\tcost\tbound\treleased_cost\treleased_bound"
	err = references.Read(folder, header, func(fields []string) (err error) {
		r := reference{strings.TrimSuffix(fields[0], ".wcsp"), filepath.Join(folder, fields[0]), answer.NothingKnown, answer.NothingKnown}
		for i, end := range []*float64{&r.toulbar2.Cost, &r.toulbar2.Bound, &r.released.Cost, &r.released.Bound} {
			if i+1 >= len(fields) || fields[i+1] == "" {
				continue
			}
			*end, err = strconv.ParseFloat(fields[i+1], 64)
			if err != nil {
				return err
			}
		}
		all = append(all, r)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return all, nil
}
