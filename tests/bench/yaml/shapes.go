package main

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"strings"
)

// A shape writes a problem of about some bytes, laid out as pyDcop's generators do.
type shape struct {
	name  string
	write func(f file, bytes int)
	// converted says that it is also measured as `cecdpop convert` writes it.
	converted bool
}

var shapes = []shape{
	{"small tables", func(f file, bytes int) { f.problem(bytes/900, 4, 3, f.table(4, 100)) }, true},
	{"large tables", func(f file, bytes int) { f.problem(2+bytes/2_800_000, 300, 3, f.table(300, 100)) }, true},
	{"one expression", func(f file, bytes int) { f.problem(bytes/300, 3, 3, f.coloring) }, true},
	{"distinct expressions", func(f file, bytes int) { f.problem(bytes/380, 3, 3, f.distance) }, false},
	{"variables and agents", func(f file, bytes int) { f.problem(bytes/55, 3, 0, nil) }, true},
}

type file struct {
	*bufio.Writer
	random *rand.Rand
}

func (f file) printf(format string, args ...any) { _, _ = fmt.Fprintf(f, format, args...) } // Flush has the error

// problem has a constraint between each variable and some before it.
func (f file) problem(variables, values, links int, constraint func(a, b int)) {
	f.printf("name: benchmark\nobjective: min\n\ndomains:\n  d:\n    type: d\n    values:\n")
	for value := range values {
		f.printf("    - %d\n", value)
	}
	f.printf("\nvariables:\n")
	for i := range variables {
		f.printf("  v%05d:\n    domain: d\n", i)
	}
	f.printf("\nconstraints:\n")
	for b := range variables {
		for a := max(0, b-links); a < b; a++ {
			f.printf("  c%05d_%05d:\n", a, b)
			constraint(a, b)
		}
	}
	f.printf("\nagents:\n")
	for i := range variables {
		f.printf("  a%05d:\n    capacity: 100\n", i)
	}
}

func (f file) table(values, costs int) func(a, b int) {
	const lineWidth = 80
	return func(a, b int) {
		rows := make([][]string, costs)
		for cell := range values * values {
			cost := f.random.IntN(costs)
			rows[cost] = append(rows[cost], fmt.Sprint(cell/values, cell%values))
		}
		f.printf("    type: extensional\n    values:\n")
		for cost, tuples := range rows {
			if tuples == nil {
				continue
			}
			line := fmt.Sprintf("      %d.0:", cost)
			for word := range strings.FieldsSeq(strings.Join(tuples, " | ")) {
				if len(line) > lineWidth {
					f.printf("%s\n", line)
					line = "       "
				}
				line += " " + word
			}
			f.printf("%s\n", line)
		}
		f.printf("    variables:\n    - v%05d\n    - v%05d\n", a, b)
	}
}

func (f file) coloring(a, b int) {
	f.printf("    function: 1000 if v%05d == v%05d else 0\n    type: intention\n", a, b)
}

// distance has numbers of its own, so that no two constraints share a table.
func (f file) distance(a, b int) {
	f.printf("    function: %d * abs(v%05d - v%05d) + (%d if v%05[2]d == %[5]d else 0)\n    type: intention\n",
		f.random.IntN(1000), a, b, f.random.IntN(1000), f.random.IntN(3))
}
