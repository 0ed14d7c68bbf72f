package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/agentd"
)

const (
	exitOK         = 0
	exitFailure    = 1
	exitUsage      = 2
	exitInfeasible = 3
	exitStopped    = 4
	// exitAborted is what shells report for a process that Ctrl-C killed.
	exitAborted = 130
)

// exitCode is an error that sets the exit code and prints nothing, for a command that has already said it all.
type exitCode int

func (c exitCode) Error() string { return fmt.Sprintf("exit code %d", int(c)) }

// exitFor returns the error that gives a status its exit code.
func exitFor(status agentd.Status) error {
	switch status {
	case agentd.Optimal:
		return nil
	case agentd.Infeasible:
		return exitCode(exitInfeasible)
	default:
		return exitCode(exitStopped)
	}
}

// usageError is a mistake on the command line.
type usageError struct{ error }

func usageErrorf(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// execute runs the command line, explains any error, and returns the exit code.
func execute(ctx context.Context, root *cobra.Command) int {
	// Cobra's complaints about commands, flags and arguments have no type, but they all come before RunE.
	started := false
	beforeRun(root, func() { started = true })
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitOK
	}
	if code, ok := errors.AsType[exitCode](err); ok {
		return int(code)
	}
	root.PrintErrln("cecdpop:", printableLines(explain(err)))
	if _, misused := errors.AsType[usageError](err); misused || !started {
		root.PrintErrf("Run '%s --help' for usage.\n", command.CommandPath())
		return exitUsage
	}
	return exitFailure
}

func beforeRun(command *cobra.Command, hook func()) {
	if run := command.RunE; run != nil {
		command.RunE = func(cmd *cobra.Command, args []string) error {
			hook()
			return run(cmd, args)
		}
	}
	for _, child := range command.Commands() {
		beforeRun(child, hook)
	}
}
