package main

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/agentd"
)

// reloads lets SIGHUP give a following run its files again.
type reloads struct {
	cmd     *cobra.Command
	paths   []string
	input   inputFlags
	devices *deviceFlags
	output  *outputFlags
	hangups chan os.Signal
}

// watchHangups comes before the first reading of the files, so that an early signal does not end the process.
func (f *deviceFlags) watchHangups(cmd *cobra.Command, paths []string, input inputFlags, output *outputFlags) (r *reloads, stop func()) {
	r = &reloads{cmd: cmd, paths: paths, input: input, devices: f, output: output, hangups: make(chan os.Signal, 1)}
	if f.follow {
		signal.Notify(r.hangups, syscall.SIGHUP)
	}
	return r, func() { signal.Stop(r.hangups) }
}

// serve returns a follower's last result. Until then it calls reload for each signal, which reads the files with some flags.
func (r *reloads) serve(ctx context.Context, follower *agentd.Follower, reload func(*inputFlags) error) (*agentd.Result, error) {
	for {
		select {
		case _, running := <-follower.Results():
			if !running {
				return follower.Stop()
			}
		case <-r.hangups:
			if err := r.once(reload); err == nil {
				r.cmd.PrintErrf("Reloaded %s.\n", printable(strings.Join(r.paths, ", ")))
			} else if ctx.Err() == nil {
				warner(r.cmd)("not reloaded, so the old problem stays in force: " + explain(err))
			}
		}
	}
}

func (r *reloads) once(reload func(*inputFlags) error) error {
	if slices.Contains(r.paths, "-") || r.input.distribution == "-" {
		return errors.New("standard input cannot be read again")
	}
	input := r.input
	if err := reload(&input); err != nil {
		return err
	}
	r.devices.printing.Lock()
	defer r.devices.printing.Unlock()
	r.output.hugePenalty = input.hugePenalty
	return nil
}
