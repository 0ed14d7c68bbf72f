// Command experiments reruns the CeC-DPOP paper's four experiments for all five algorithms, and writes CSV,
// charts and tables. docs/experiments.md explains them.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"time"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/internal/display"
	"github.com/cecdpop/cecdpop/tests/bench/internal/markdown"
	"github.com/cecdpop/cecdpop/tests/internal/checkout"
)

// memoryLimit is each run's budget for tables.
const memoryLimit = 1 << 30

var (
	instances = flag.Int("instances", 30, "the problems at each point")
	timeLimit = flag.Duration("limit", 1500*time.Millisecond, "the time for each problem")
	quick     = flag.Bool("quick", false, "the same as -instances 5 -limit 1s")
	out       = flag.String("out", "", "the `directory` for CSV and charts (default: dist/experiments)")
	write     = flag.Bool("write", false, "put CSV and charts into docs/experiments, and the tables into docs/experiments.md")
)

func main() {
	log.SetFlags(log.Ltime)
	flag.Parse()
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	root, err := checkout.Root()
	if err != nil {
		return err
	}
	directory, err := outputDirectory(root)
	if err != nil {
		return err
	}
	limits := limits{instances: *instances, time: *timeLimit}
	if *quick {
		limits.instances, limits.time = 5, time.Second
	}
	debug.SetMemoryLimit(memoryLimit + 50<<20) // as the command line does
	var points []point
	for _, e := range experiments {
		for _, planted := range []bool{true, false} {
			log.Print(e.name, ", ", planting(planted))
			more, err := e.run(planted, agentd.Algorithms(), limits)
			if err != nil {
				return err
			}
			points = append(points, more...)
		}
	}
	return errors.Join(checkAgreement(points), publish(root, points, limits), writeCSV(directory, points), drawCharts(root, directory))
}

func outputDirectory(root string) (directory string, err error) {
	switch {
	case *instances < 1:
		return "", errors.New("-instances must be at least 1")
	case *write && *out != "":
		return "", errors.New("-write has its own directory; leave out -out")
	case *write:
		directory = filepath.Join(root, "docs", "experiments")
	case *out == "":
		directory = filepath.Join(root, "dist", "experiments")
	default:
		directory, err = filepath.Abs(*out)
		if err != nil {
			return "", err
		}
	}
	return directory, os.MkdirAll(directory, 0o777)
}

func publish(root string, points []point, limits limits) error {
	method := fmt.Sprintf("Measured on %s, with %d instances a point, and %s and %s for each.\n",
		markdown.Machine(), limits.instances, limits.time, display.Bytes(int64(memoryLimit)))
	for _, section := range []struct{ name, text string }{
		{"method", method},
		{"reach", reachTable(points).String()},
		{"time", timeTable(points).String()},
		{"size", sizeTable(points).String()},
		{"rows", rowsTable(points).String()},
		{"infeasible", infeasibleTable(points).String()},
	} {
		fmt.Printf("## %s\n\n%s\n", section.name, section.text)
		if *write {
			if err := markdown.Rewrite(filepath.Join(root, "docs", "experiments.md"), section.name, func(string) string { return section.text }); err != nil {
				return err
			}
		}
	}
	return nil
}

func drawCharts(root, directory string) error {
	command := exec.Command("go", "run", ".", filepath.Join(directory, "points.csv"))
	command.Dir, command.Stderr = filepath.Join(root, "tests", "tools", "charts"), os.Stderr
	if err := command.Run(); err != nil {
		return fmt.Errorf("drawing the charts: %w", err)
	}
	log.Print("CSV and charts are in ", directory)
	return nil
}
