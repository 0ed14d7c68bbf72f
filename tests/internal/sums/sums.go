// Package sums writes problems with long sums for tests, and works out their optima without the solver.
package sums

import (
	"fmt"
	"slices"
	"strings"
)

// Fuse is some appliances x0, x1, … that each cost something while they are off, and draw power while they are on.
// The external variable "limit" bounds their total. It starts at the first of Limits.
type Fuse struct {
	Appliances, Agents int
	Limits             []int
}

func power(appliance int) int { return 1 + appliance*7%9 }

func loss(appliance int) int { return 3 + appliance*11%17 }

// YAML returns the problem's file.
func (f Fuse) YAML() string {
	var text strings.Builder
	limits := strings.ReplaceAll(fmt.Sprint(f.Limits), " ", ", ")
	fmt.Fprintf(&text, "objective: min\ndomains: {d: [0, 1]}\nexternal_variables: {limit: {domain: %s, initial_value: %d}}\nvariables:\n", limits, f.Limits[0])
	terms := make([]string, f.Appliances)
	for i := range terms {
		fmt.Fprintf(&text, "  x%d: {domain: d, agent: a%d, cost_function: %d * (1 - x%[1]d)}\n", i, i%f.Agents, loss(i))
		terms[i] = fmt.Sprintf("%d * x%d", power(i), i)
	}
	fmt.Fprintf(&text, "constraints:\n  fuse:\n    function: 0 if sum([%s]) <= limit else float('inf')\n", strings.Join(terms, ", "))
	return text.String()
}

// Optimum returns the lowest cost under a limit, as it is printed.
func (f Fuse) Optimum(limit int) string {
	saved, all := make([]int, limit+1), 0
	for i := range f.Appliances {
		all += loss(i)
		for room := limit; room >= power(i); room-- {
			saved[room] = max(saved[room], saved[room-power(i)]+loss(i))
		}
	}
	return fmt.Sprint(all - slices.Max(saved))
}

// Servers returns the file of a problem that is too wide for running totals: jobs x0, x1, … each take one of eight
// servers, whose loads are limited. The jobs go to some agents in turn.
func Servers(agents int) string {
	const jobs, servers, capacity = 48, 8, 75
	var text strings.Builder
	fmt.Fprintf(&text, "objective: min\ndomains: {d: [0 .. %d]}\nvariables:\n", servers-1)
	for job := range jobs {
		fmt.Fprintf(&text, "  x%d: {domain: d, agent: a%d, cost_function: 20 + 2 * x%[1]d + (%[3]d * x%[1]d + %[1]d) %% 13}\n", job, job%agents, 1+job%5)
	}
	text.WriteString("constraints:\n")
	for server := range servers {
		terms := make([]string, jobs)
		for job := range terms {
			terms[job] = fmt.Sprintf("%d * (x%d == %d)", 5+(job*5+server*3)%11, job, server)
		}
		fmt.Fprintf(&text, "  server%d:\n    function: 0 if %s <= %d else float('inf')\n", server, strings.Join(terms, " + "), capacity)
	}
	return text.String()
}

// HiddenMark is in the name of every running total, and of no variable here.
const HiddenMark = "Σ"
