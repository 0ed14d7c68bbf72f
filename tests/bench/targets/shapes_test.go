package main

import (
	"path/filepath"
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/codec/problemfile"
)

func TestTheSolverAndPlainEliminationAgreeOnEveryShape(t *testing.T) {
	for name, shape := range map[string]shape{"ktree": partialKTree, "grid": grid, "chain": chain, "star": star} {
		file, err := writeShape(filepath.Join(t.TempDir(), name+".wcsp"), shape, 200)
		if err != nil {
			t.Fatal(err)
		}
		problem, err := problemfile.Load([]string{file.Path}, problemfile.Options{})
		if err != nil {
			t.Fatal(err)
		}
		result, err := agentd.Solve(t.Context(), problem, agentd.Options{})
		if err == nil {
			err = file.Check(result)
		}
		if err != nil || result.Status != agentd.Optimal {
			t.Errorf("%s: %+v, %v", name, result, err)
		}
	}
}
