package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/cmd/cecdpop/internal/bench"
	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/internal/display"
)

type benchFlags struct {
	sweeps, algorithms []string
	seeds              int
	timeout            timeLimit
	maxMemory          byteSize
	latencies          []time.Duration
	skipLost           bool
	out                string
}

func newBenchCommand() *cobra.Command {
	f := benchFlags{timeout: timeLimit(10 * time.Second), maxMemory: 1 << 30}
	cmd := &cobra.Command{
		Use:   "bench [FILE...]",
		Short: "Run problems by algorithms by seeds, and chart the results",
		Long: `Bench solves each file, and each problem of each sweep, with each algorithm, one run at a time and each in a process
of its own. It writes runs.csv, points.csv, index.html, and tables.md, which compares the first algorithm with the others.
Give the same command again to go on after a stop, or with more seeds, algorithms or latencies to add them.

A sweep is what follows 'cecdpop gen', with lists for values. The first list is the axis of the charts.
Exit codes: 0 done, 1 a run failed or two contradict each other, 4 stopped by Ctrl-C.`,
		Example: `  cecdpop bench problems/*.yaml --algo auto,cec,dpop --seeds 5
  cecdpop bench --gen 'random --variables 5,10,15 --unplanted=false,true' --algo cec,brc --seeds 30 --skip-lost --latency 0,10ms
  cecdpop bench --gen 'ising --rows 6,9,12' --algo auto --algo 'auto --gap 5' --timeout 5s`,
		RunE: f.bench,
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&f.sweeps, "gen", nil, "a `SWEEP` of generated problems; may be repeated")
	flags.StringArrayVar(&f.algorithms, "algo", []string{"auto"}, "the algorithms, as `NAME,...`, or one with more flags of solve; may be repeated")
	flags.IntVar(&f.seeds, "seeds", 1, "generate each problem from the seeds 1 to `N`, and run each file so often")
	flags.Var(&f.timeout, "timeout", "the time limit of each run")
	flags.Var(&f.maxMemory, "max-memory", "each run's budget for tables")
	flags.DurationSliceVar(&f.latencies, "latency", []time.Duration{0}, "the `DURATION,...` of a message in simulated time; a run that finishes at the first is repeated at the others")
	flags.BoolVar(&f.skipLost, "skip-lost", false, "once most of an algorithm's runs meet a limit, skip the rest of its sweep")
	flags.StringVar(&f.out, "out", "bench", "the `DIRECTORY` for the results")
	completeWith(cmd, "algo", algorithmNames()...)
	return cmd
}

func (f *benchFlags) bench(cmd *cobra.Command, paths []string) error {
	plan, err := f.plan(cmd, paths)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(f.out, 0o777); err != nil {
		return err
	}
	journal, err := bench.OpenJournal(filepath.Join(f.out, "runs.jsonl"))
	if err != nil {
		return err
	}
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	solver, progress := benchSolver{plan: plan}, benchProgress{out: cmd.ErrOrStderr(), runs: plan.Runs()}
	outcome, err := bench.Run(ctx, plan, journal, solver.solve, progress.show)
	progress.erase()
	stopped := errors.Is(err, context.Cause(ctx)) && err != nil
	if stopped {
		err = nil
	}
	if err := errors.Join(err, journal.Close(), f.write(outcome)); err != nil {
		return err
	}
	return f.sumUp(cmd, outcome, stopped)
}

// plan refuses now all that would fail in the middle of the night.
func (f *benchFlags) plan(cmd *cobra.Command, paths []string) (bench.Plan, error) {
	plan := bench.Plan{Seeds: f.seeds, Timeout: time.Duration(f.timeout), MaxMemory: int64(f.maxMemory), SkipLost: f.skipLost}
	if len(paths)+len(f.sweeps) == 0 || slices.Contains(paths, "-") {
		return plan, usageErrorf("name some problem files, or a sweep with --gen; standard input cannot be read again")
	}
	if f.seeds < 1 || f.seeds > bench.MaxRuns || f.timeout == 0 {
		return plan, usageErrorf("--seeds must be from 1 to %d, and --timeout above zero", bench.MaxRuns)
	}
	for _, latency := range f.latencies {
		if latency < 0 || latency > agentd.MaxLatency || slices.Contains(plan.Latencies, latency) {
			return plan, usageErrorf("--latency %v: each must be from 0 to an hour, and given once", latency)
		}
		plan.Latencies = append(plan.Latencies, latency)
	}
	for _, given := range f.algorithms {
		algorithms := []string{strings.Join(strings.Fields(given), " ")}
		if !strings.Contains(algorithms[0], " -") {
			algorithms = strings.Split(strings.ReplaceAll(algorithms[0], ", ", ","), ",")
		}
		for _, algorithm := range algorithms {
			if err := checkBenchAlgorithm(algorithm); err != nil {
				return plan, usageErrorf("--algo %q: %v", algorithm, err)
			}
			if !slices.Contains(plan.Algorithms, algorithm) {
				plan.Algorithms = append(plan.Algorithms, algorithm)
			}
		}
	}
	for _, sweep := range f.sweeps {
		experiments, err := bench.Sweep(sweep)
		if err != nil {
			return plan, usageErrorf("--gen %q: %v", sweep, err)
		}
		plan.Experiments = append(plan.Experiments, experiments...)
	}
	if runs := plan.Runs() + int64(len(paths)*len(plan.Algorithms))*int64(f.seeds); runs > bench.MaxRuns {
		return plan, usageErrorf("that makes %d runs; the limit is %d", runs, bench.MaxRuns)
	}
	for _, experiment := range plan.Experiments {
		for _, setting := range experiment.Settings {
			if err := generateInto(io.Discard, setting, 1); err != nil {
				return plan, usageErrorf("--gen %q: %v", strings.Join(setting.Gen, " "), err)
			}
		}
	}
	for _, path := range paths {
		contents, err := os.ReadFile(path)
		if err == nil {
			_, err = problemfile.Load([]string{path}, problemfile.Options{Warn: warner(cmd)})
		}
		if err != nil {
			return plan, err
		}
		setting := bench.Setting{File: path, Digest: fmt.Sprintf("sha256:%x", sha256.Sum256(contents))}
		plan.Experiments = append(plan.Experiments, bench.Experiment{Name: path, Settings: []bench.Setting{setting}})
	}
	return plan, nil
}

func (f *benchFlags) write(outcome bench.Outcome) (err error) {
	for name, write := range map[string]func(io.Writer) error{
		"runs.csv": outcome.WriteRuns, "points.csv": outcome.WritePoints, "index.html": outcome.WritePage, "tables.md": outcome.WriteTables,
	} {
		var contents bytes.Buffer
		if failure := write(&contents); failure != nil {
			return failure
		}
		err = errors.Join(err, os.WriteFile(filepath.Join(f.out, name), contents.Bytes(), 0o666))
	}
	return err
}

func (f *benchFlags) sumUp(cmd *cobra.Command, outcome bench.Outcome, stopped bool) error {
	const shown = 10
	summary := display.Counted(outcome.Done, "run")
	if outcome.Skipped > 0 {
		summary += fmt.Sprintf(", and %d skipped", outcome.Skipped)
	}
	if stopped {
		summary += "; the same command does the rest"
	}
	if _, err := fmt.Fprintf(cmd.OutOrStdout(), "%s. See %s\n", summary, printable(filepath.Join(f.out, "index.html"))); err != nil {
		return err
	}
	switch faults := outcome.Faults(); {
	case len(faults) > 0:
		return fmt.Errorf("%s:\n%s", display.Counted(len(faults), "fault"), strings.Join(faults[:min(len(faults), shown)], "\n"))
	case stopped:
		return exitCode(exitStopped)
	default:
		return nil
	}
}

// benchProgress keeps one line up to date on a terminal. Anywhere else it prints one now and then.
type benchProgress struct {
	out   io.Writer
	runs  int64
	shown time.Time
	drawn bool
}

func (p *benchProgress) show(step bench.Step) {
	const logInterval = 10 * time.Second
	text := printable(fmt.Sprintf("%d of %d: %s", step.Finished+1, p.runs, step.Label))
	if terminal, ok := p.out.(*os.File); ok && isTerminal(terminal) {
		p.drawn = true
		drawLine(terminal, text)
	} else if time.Since(p.shown) >= logInterval {
		p.shown = time.Now()
		_, _ = fmt.Fprintln(p.out, text)
	}
}

func (p *benchProgress) erase() {
	if p.drawn {
		_, _ = io.WriteString(p.out, eraseLine)
	}
}
