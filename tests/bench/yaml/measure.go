package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/cecdpop/cecdpop/tests/bench/internal/markdown"
	"github.com/cecdpop/cecdpop/tests/internal/checkout"
)

const (
	targetSpeedUp = 3
	targetMemory  = 0.5
)

// comparison has the two builds of ./load, and the cecdpop that converts the files.
type comparison struct {
	earlier, current string
	converter        string
	table            *markdown.Table
}

func newComparison(scratch string) (comparison, error) {
	root, err := checkout.Root()
	if err != nil {
		return comparison{}, err
	}
	commit, err := checkout.BuildCommit(*against)
	if err != nil {
		return comparison{}, err
	}
	c := comparison{
		converter: commit.Binary,
		earlier:   filepath.Join(scratch, "earlier.exe"), current: filepath.Join(scratch, "current.exe"),
		table: markdown.NewTable("shape", "layout", "MB", "runs", "MB/s", *against+"'s", "speed-up", "in processor time", "memory/file", *against+"'s", "memory ratio", "result").
			Showing("shape", "layout", "MB/s", "speed-up", "memory ratio", "result"),
	}
	for program, source := range map[string]string{c.earlier: commit.Source, c.current: root} {
		build := exec.Command("go", "build", "-buildvcs=false", "-o", program, filepath.Join(root, "tests", "bench", "yaml", "load", "main.go"))
		build.Dir = source // its module supplies the imports
		if output, err := build.CombinedOutput(); err != nil {
			return comparison{}, fmt.Errorf("go build in %s: %w: %s", source, err, output)
		}
	}
	return c, nil
}

// measure has both programs read a file in turns, and adds its row.
func (c comparison) measure(name, writer, path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	var ours, theirs []reading
	for range *runs {
		now, err := load(c.current, path)
		if err != nil {
			return err
		}
		before, err := load(c.earlier, path)
		if err != nil {
			return err
		}
		if !bytes.Equal(now.digest, before.digest) {
			return fmt.Errorf("the digests differ: %s and %s", now.digest, before.digest)
		}
		ours, theirs = append(ours, now), append(theirs, before)
	}
	now, before, size := medians(ours), medians(theirs), float64(info.Size())
	speedUp, memory := before.wall/now.wall, now.memory/before.memory
	figure := func(f float64) string { return fmt.Sprintf("%.1f", f) }
	c.table.Add(name, writer, figure(size/1e6), fmt.Sprint(*runs), figure(size/1e6/now.wall), figure(size/1e6/before.wall), figure(speedUp), figure(before.processor/now.processor),
		figure(now.memory/size), figure(before.memory/size), fmt.Sprintf("%.2f", memory),
		markdown.Verdict(speedUp >= targetSpeedUp && memory <= targetMemory))
	return nil
}

// reading is what one process took, in seconds and bytes, and what it printed.
type reading struct {
	wall, processor, memory float64
	digest                  []byte
}

func load(program, path string) (reading, error) {
	command, start := exec.Command(program, path), time.Now()
	digest, err := command.Output()
	if failure, failed := errors.AsType[*exec.ExitError](err); failed {
		return reading{}, fmt.Errorf("%s: %w: %.500s", program, err, failure.Stderr)
	} else if err != nil {
		return reading{}, err
	}
	state := command.ProcessState
	memory, _ := checkout.PeakMemory(state)
	return reading{time.Since(start).Seconds(), (state.UserTime() + state.SystemTime()).Seconds(), float64(memory), digest}, nil
}

func medians(readings []reading) reading {
	var wall, processor, memory []float64
	for _, r := range readings {
		wall, processor, memory = append(wall, r.wall), append(processor, r.processor), append(memory, r.memory)
	}
	median := func(figures []float64) float64 { return slices.Sorted(slices.Values(figures))[len(figures)/2] }
	return reading{wall: median(wall), processor: median(processor), memory: median(memory)}
}
