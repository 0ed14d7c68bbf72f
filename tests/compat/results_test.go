package compat

import (
	"fmt"
	"strings"
	"testing"
)

func TestTheNamedAlgorithmsGiveTheSameAssignmentAndRows(t *testing.T) {
	old, current := versions(t)
	const seeds = 5
	for _, kind := range []string{
		"random --variables 10 --domain 6 --density 0.4",
		"random --variables 12 --domain 3 --density 0.3 --hard 0",
		"random --variables 8 --domain 6 --density 0.4 --unplanted",
		"random --variables 30 --domain 4 --density 0.05", // several components
		"rlfa --variables 7 --domain 12 --density 0.4",    // many optima, so ties must break the same way
		"meetings --people 8 --meetings 4 --slots 5",
		"coloring --variables 14",
		"sensors --rows 3 --columns 4 --targets 4",
	} {
		t.Run(kind, func(t *testing.T) {
			for seed := 1; seed <= seeds; seed++ {
				path := old.generate(t, fmt.Sprint(kind, " --seed ", seed))
				for _, algorithm := range namedAlgorithms {
					k := newTask(t, old, fmt.Sprint("seed ", seed), path, algorithm)
					k.require(t, proved(t, current.run(t, k.command("solve", path)...)))
				}
			}
		})
	}
}

func TestGenWritesTheSameBytes(t *testing.T) {
	old, current := versions(t)
	for kind, settings := range map[string]string{
		"random":   "--variables 17 --domain 4 --density 0.3 --hard 0.2",
		"rlfa":     "--variables 13 --domain 20 --density 0.3",
		"meetings": "--people 14 --meetings 7 --slots 6 --attendees 4",
		"coloring": "--variables 31 --colors 4 --density 0.15",
		"sensors":  "--rows 6 --columns 3 --targets 4",
	} {
		for _, flags := range []string{"", "--seed 7 --unplanted", "--seed 18446744073709551615 " + settings} {
			for _, format := range []string{"yaml", "xcsp", "wcsp"} {
				args := strings.Fields(fmt.Sprintf("gen %s --format %s %s", kind, format, flags))
				want := old.print(t, args...)
				if want == "" || current.print(t, args...) != want {
					t.Errorf("%s does not write the release's %d bytes", args, len(want))
				}
			}
		}
	}
}
