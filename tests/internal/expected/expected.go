// Package expected reads the known optima of the shared problem files, and judges results against them.
package expected

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop"
)

// tolerance is how exactly the optima are known.
const tolerance = 1e-6

// The classes of file: who must prove it.
const (
	All  = "all"  // every algorithm
	Auto = "auto" // the default algorithm
	Wide = "wide" // nobody: it is too wide for whole tables
)

// File is a problem with a known answer.
type File struct {
	// Name is the path within the collection, with slashes, and Path the one to open.
	Name, Path, Class string
	Infeasible        bool
	Optimum           float64
}

// Load reads cases/expected.tsv and bench/expected.tsv.
func Load(shared string) ([]File, error) {
	var files []File
	for _, folder := range []string{"cases", "bench"} {
		table, err := os.ReadFile(filepath.Join(shared, folder, "expected.tsv"))
		if err != nil {
			return nil, err
		}
		for _, line := range strings.Split(strings.TrimSpace(string(table)), "\n")[1:] {
			fields := strings.Fields(line)
			if len(fields) != 3 {
				return nil, fmt.Errorf("%s/expected.tsv: %q is not a file, an optimum and a class", folder, line)
			}
			file := File{Name: folder + "/" + fields[0], Path: filepath.Join(shared, folder, fields[0]), Class: fields[2], Infeasible: fields[1] == "infeasible"}
			if !file.Infeasible {
				file.Optimum, err = strconv.ParseFloat(fields[1], 64)
				if err != nil {
					return nil, fmt.Errorf("%s/expected.tsv: %w", folder, err)
				}
			}
			files = append(files, file)
		}
	}
	return files, nil
}

// Check returns an error if a result claims anything false. Stopping at a limit is not false.
func (f File) Check(result *agentd.Result) error {
	sign := 1.0
	if result.Objective == dcop.Maximize {
		sign = -1
	}
	worseBy := func(total *dcop.Cost) float64 { return sign * (total.Float() - f.Optimum) }
	answered := result.Status == agentd.Optimal || result.Status == agentd.Feasible
	switch {
	case answered && f.Infeasible, result.Status == agentd.Infeasible && !f.Infeasible:
		return fmt.Errorf("%s: the status %s is wrong", f.Name, result.Status)
	case answered && (result.Cost == nil || result.Bound == nil):
		return fmt.Errorf("%s: the status is %s, but the cost or the bound is missing", f.Name, result.Status)
	case answered && worseBy(result.Cost) < -tolerance, result.Status == agentd.Optimal && worseBy(result.Cost) > tolerance:
		return fmt.Errorf("%s: %s with cost %s, but the optimum is %v", f.Name, result.Status, result.Cost, f.Optimum)
	case !f.Infeasible && result.Bound != nil && worseBy(result.Bound) > tolerance:
		return fmt.Errorf("%s: the optimum %v beats the bound %s", f.Name, f.Optimum, result.Bound)
	}
	return nil
}
