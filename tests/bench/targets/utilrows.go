package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/cecdpop/cecdpop/internal/display"
	"github.com/cecdpop/cecdpop/tests/bench/internal/markdown"
)

func compareRandomRows(b *bench) error {
	const seeds = 8
	var paths []string
	for seed := 1; seed <= seeds; seed++ {
		text, err := exec.Command(b.binary, "gen", "random", "--variables", "15", "--seed", fmt.Sprint(seed)).Output()
		path := filepath.Join(b.scratch, fmt.Sprintf("random-%d.yaml", seed))
		err = errors.Join(err, os.WriteFile(path, text, 0o666))
		if err != nil {
			return err
		}
		paths = append(paths, path)
	}
	return b.compareRows("random, 15 variables", paths...)
}

// compareRows gives the geometric means of the rows that cec and auto send, over the problems that cec finishes.
func (b *bench) compareRows(name string, paths ...string) error {
	const target = 10
	var finished, cecLogs, autoLogs float64
	for _, path := range paths {
		cec, err := solveOnce(b.binary, path, "--algo", "cec", "--timeout", "10s")
		if err != nil {
			return err
		}
		if !cec.proved() {
			continue
		}
		auto, err := solveOnce(b.binary, path)
		if err != nil {
			return err
		}
		if !auto.proved() || *auto.Cost != *cec.Cost {
			return fmt.Errorf("%s: cec proved %v, but auto ended %s at %v", path, cec.Cost, auto.Status, auto.Cost)
		}
		finished++
		cecLogs += math.Log(float64(cec.Stats.UtilRows))
		autoLogs += math.Log(float64(auto.Stats.UtilRows + auto.Stats.SearchRows))
	}
	if finished == 0 {
		return errors.New("cec finished no problem")
	}
	cec, auto := math.Exp(cecLogs/finished), math.Exp(autoLogs/finished)
	b.tables["rows"].Add(name, fmt.Sprintf("%v of %d", finished, len(paths)), display.Count(cec), display.Count(auto), ratio(cec, auto), markdown.Verdict(cec >= target*auto))
	return nil
}
