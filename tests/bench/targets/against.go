package main

import (
	"fmt"
	"slices"

	"github.com/cecdpop/cecdpop/internal/display"
)

// compare times this checkout and an earlier commit on one row's problem.
func (b *bench) compare(r row) error {
	file, err := r.problem(b)
	if err != nil {
		return err
	}
	runs, err := alternate(proving(b.binary, file), proving(b.earlier, file))
	if err != nil {
		return err
	}
	now, then := runs[0], runs[1]
	var pairs []float64
	for i := range now {
		pairs = append(pairs, now[i].Wall/then[i].Wall)
	}
	ours, theirs := summarise(now), summarise(then)
	b.tables["against"].Add(r.String(), fmt.Sprint(len(pairs)),
		display.Seconds(ours.Wall), display.Seconds(theirs.Wall), ratio(ours.Wall, theirs.Wall),
		fmt.Sprintf("%.2f to %.2f", slices.Min(pairs), slices.Max(pairs)),
		display.Bytes(ours.Memory), display.Bytes(theirs.Memory), ratio(float64(ours.Memory), float64(theirs.Memory)))
	return nil
}
