package main

import (
	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/dcop/gen"
)

const (
	densityUsage = "the share of all pairs of variables that have a constraint"
	domainUsage  = "the number of values of each variable"
)

func genKinds() []*cobra.Command {
	return []*cobra.Command{
		newGenRandom(), newGenRLFA(), newGenMeetings(), newGenColoring(), newGenSensors(),
		newGenScaleFree(), newGenGrid(), newGenIsing(), newGenWeightedColoring(), newGenChargers(),
	}
}

func newGenRandom() *cobra.Command {
	var g gen.Random
	cmd := newGenKind("random", "A random graph with <, > and = constraints and utilities from 0 to 100",
		"--variables 20 --domain 10 --density 0.5 --hard 0.5", &g, &g.Seed, &g.Unplanted)
	cmd.Flags().IntVar(&g.Variables, "variables", 10, "the number of variables")
	cmd.Flags().IntVar(&g.Domain, "domain", 10, domainUsage)
	cmd.Flags().Float64Var(&g.Density, "density", 0.5, densityUsage)
	cmd.Flags().Float64Var(&g.Hard, "hard", 0.5, "the share of the constraints that are hard")
	return cmd
}

func newGenRLFA() *cobra.Command {
	var g gen.RLFA
	cmd := newGenKind("rlfa", "Radio links that need low frequencies, 4 or 5 apart where they interfere",
		"--variables 20 --format wcsp", &g, &g.Seed, &g.Unplanted)
	cmd.Flags().IntVar(&g.Variables, "variables", 10, "the number of transmitters")
	cmd.Flags().IntVar(&g.Domain, "domain", 10, "the number of frequencies")
	cmd.Flags().Float64Var(&g.Density, "density", 0.5, densityUsage)
	return cmd
}

func newGenMeetings() *cobra.Command {
	var g gen.Meetings
	cmd := newGenKind("meetings", "People who agree on a slot for each of their meetings",
		"--people 20 --meetings 12 --format xcsp", &g, &g.Seed, &g.Unplanted)
	cmd.Flags().IntVar(&g.People, "people", 10, "the number of people; each is an agent")
	cmd.Flags().IntVar(&g.Meetings, "meetings", 5, "the number of meetings")
	cmd.Flags().IntVar(&g.Slots, "slots", 8, "the number of time slots")
	cmd.Flags().IntVar(&g.Attendees, "attendees", 3, "the number of people in each meeting")
	return cmd
}

func newGenColoring() *cobra.Command {
	var g gen.Coloring
	cmd := newGenKind("coloring", "A graph whose neighbours need different colours, each with its price",
		"--variables 100 --density 0.03", &g, &g.Seed, &g.Unplanted)
	cmd.Flags().IntVar(&g.Variables, "variables", 20, "the number of nodes")
	cmd.Flags().IntVar(&g.Colors, "colors", 3, "the number of colours")
	cmd.Flags().Float64Var(&g.Density, "density", 0.2, densityUsage)
	return cmd
}

func newGenSensors() *cobra.Command {
	var g gen.Sensors
	cmd := newGenKind("sensors", "A grid of sensors in which each target needs two to track it",
		"--rows 6 --columns 10 --targets 20", &g, &g.Seed, &g.Unplanted)
	cmd.Flags().IntVar(&g.Rows, "rows", 4, "the number of rows of sensors")
	cmd.Flags().IntVar(&g.Columns, "columns", 5, "the number of columns of sensors")
	cmd.Flags().IntVar(&g.Targets, "targets", 6, "the number of targets")
	return cmd
}

func newGenScaleFree() *cobra.Command {
	var g gen.ScaleFree
	cmd := newGenKind("scalefree", "A graph with hubs, grown by preferential attachment, with costs from 0 to 100", "--variables 150 --domain 10", &g, &g.Seed, nil)
	cmd.Flags().IntVar(&g.Variables, "variables", 30, "the number of variables")
	cmd.Flags().IntVar(&g.Domain, "domain", 5, domainUsage)
	cmd.Flags().IntVar(&g.Links, "links", 2, "the number of edges that each new variable brings")
	return cmd
}

func newGenGrid() *cobra.Command {
	var g gen.Grid
	cmd := newGenKind("grid", "A lattice with costs from 0 to 100", "--rows 5 --columns 60 --domain 12", &g, &g.Seed, nil)
	cmd.Flags().IntVar(&g.Rows, "rows", 5, "the number of rows")
	cmd.Flags().IntVar(&g.Columns, "columns", 5, "the number of columns")
	cmd.Flags().IntVar(&g.Domain, "domain", 5, domainUsage)
	cmd.Flags().BoolVar(&g.Torus, "torus", false, "join the opposite sides")
	return cmd
}

func newGenIsing() *cobra.Command {
	var g gen.Ising
	cmd := newGenKind("ising", "A spin glass on a torus", "--rows 20 --columns 20", &g, &g.Seed, nil)
	cmd.Flags().IntVar(&g.Rows, "rows", 6, "the number of rows")
	cmd.Flags().IntVar(&g.Columns, "columns", 6, "the number of columns")
	cmd.Flags().Float64Var(&g.Coupling, "coupling", 1.6, "the largest size of the cost between two neighbours")
	cmd.Flags().Float64Var(&g.Field, "field", 0.05, "the largest size of a spin's own cost")
	return cmd
}

func newGenWeightedColoring() *cobra.Command {
	var g gen.WeightedColoring
	cmd := newGenKind("weighted-coloring", "A graph whose neighbours pay from 1 to 100 for having one colour", "--variables 120 --density 0.05", &g, &g.Seed, nil)
	cmd.Flags().IntVar(&g.Variables, "variables", 20, "the number of nodes")
	cmd.Flags().IntVar(&g.Colors, "colors", 3, "the number of colours")
	cmd.Flags().Float64Var(&g.Density, "density", 0.3, densityUsage)
	return cmd
}

func newGenChargers() *cobra.Command {
	var g gen.Chargers
	cmd := newGenKind("chargers", "Cars that choose when to charge, under a limit on their kW in each slot", "--cars 40 --slots 24", &g, &g.Seed, &g.Unplanted)
	cmd.Flags().IntVar(&g.Cars, "cars", 8, "the number of cars")
	cmd.Flags().IntVar(&g.Slots, "slots", 8, "the number of time slots")
	cmd.Flags().Float64Var(&g.Headroom, "headroom", 0.3, "the share by which the limit passes the mean load")
	return cmd
}
