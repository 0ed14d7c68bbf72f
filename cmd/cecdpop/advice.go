package main

import (
	"cmp"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
)

// The library names no flags. This file adds them to its errors, warnings and reasons.

// flagOf gives the flag for each option that the library can find fault with, once the flags have been parsed.
var flagOf = map[string]string{
	"Cycles": "--cycles", "Damping": "--damping", "Probability": "--probability", "Seed": "--seed", "Variant": "--variant",
	"Distribution": "--distribution", "External": "--external", "Gap": "--gap", "HardAt": "--hard-at", "JetStreamDomain": "--js-domain",
	"Latency": "--latency", "Nearest": "--nearest", "Root": "--root", "Run": "--run", "Set": "--set", "Slices": "--slices", "Start": "--start",
	"SwitchCost": "--switch-cost",
}

// explain returns an error's message with the flag that caused it, or that would mend it.
func explain(err error) string {
	message := strings.TrimSpace(err.Error())
	if wrong, ok := errors.AsType[*dcop.OptionError](err); ok && flagOf[wrong.Option] != "" {
		named := strings.TrimSpace(flagOf[wrong.Option] + " " + wrong.Key)
		return strings.Replace(message, wrong.Error(), named+": "+wrong.Err.Error(), 1)
	}
	if missing, ok := errors.AsType[*problemfile.NoReadingError](err); ok {
		return message + "; add one, or give --set " + missing.Variable + "=VALUE"
	}
	if failure, ok := errors.AsType[*agentd.RunError](err); ok {
		return advise(message, failure.Cause, "")
	}
	if errors.Is(err, agentd.ErrStoreFull) {
		return advise(message, agentd.StoreFull, "")
	}
	if errors.Is(err, agentd.ErrNoJetStream) {
		return message + "; 'cecdpop server' and 'nats-server -js' have it"
	}
	return message
}

// advise adds to a run's reason what would mend its cause.
func advise(reason string, cause agentd.Cause, algorithm agentd.Algorithm) string {
	var advice string
	switch {
	case cause == agentd.OutOfMemory && algorithm != agentd.Auto:
		advice = "; raise --max-memory, or use --algo auto"
	case cause == agentd.StoreFull:
		advice = "; give JetStream more room, or lower the workers' --keep-results"
	case cause == agentd.WorkersLost:
		advice = "; if its workers were killed for memory, lower --max-memory"
	}
	return strings.TrimSuffix(reason, advice) + advice // an older agent or worker in the run has added it already
}

// advisedResult returns a copy of a result whose reason has its advice.
func advisedResult(result *agentd.Result) *agentd.Result {
	advised := *result
	advised.Reason = advise(result.Reason, result.Cause, result.Algorithm)
	return &advised
}

// advisedRun returns a copy of a run whose reason has its advice.
func advisedRun(run *agentd.Run) *agentd.Run {
	advised := *run
	advised.Reason = advise(run.Reason, run.Cause, run.Algorithm)
	return &advised
}

// unevenNote is how the agents, here or on a worker, end their warning of a reading that --nearest would admit.
const unevenNote = "whose numbers are not evenly spaced and may be codes"

func advisedWarning(warning string) string {
	if strings.HasSuffix(warning, unevenNote) {
		return warning + "; if they are amounts, name the sensor in --nearest"
	}
	return warning
}

// optionWarner is [warner] for a warning that follows the name of an option.
func optionWarner(cmd *cobra.Command) func(option, message string) {
	warn := warner(cmd)
	return func(option, message string) { warn(cmp.Or(flagOf[option], option) + " " + message) }
}
