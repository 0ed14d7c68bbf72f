package main

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/display"
)

const (
	// terminalValues is the most values shown on a terminal, where more would push the result off the screen.
	terminalValues = 40
	// alignedNameWidth is the longest name that others are padded to.
	alignedNameWidth = 32
)

// printResult writes a result for people, or as one line of JSON.
func printResult(w io.Writer, result *agentd.Result, asJSON bool) error {
	result = advisedResult(result)
	if asJSON {
		untraced := *result
		untraced.Trace = nil
		return printJSON(w, untraced)
	}
	var text strings.Builder
	text.WriteString(headline(result) + "\n")
	if result.RoundedTo != nil {
		fmt.Fprintf(&text, "Costs were rounded to %s for comparing.\n", display.Counted(*result.RoundedTo, "decimal place"))
	}
	writeValues(&text, result.Assignment, isTerminal(w))
	if len(result.Readings) > 0 {
		text.WriteString("Readings:\n")
		writeValues(&text, result.Readings, isTerminal(w))
	}
	if stats := result.Stats; stats.Agents > 0 {
		size := display.Counted(stats.Agents, "agent")
		if stats.Height > 0 || result.Status != agentd.Feasible { // an answer may come before any tree
			size += fmt.Sprint(", width ", stats.Width)
		}
		if counts := result.Slices; counts != nil {
			size += fmt.Sprint(", ", counts.Done, " of ", display.Counted(counts.Done+counts.Waiting+counts.Stopped, "slice"), " done")
		}
		fmt.Fprintf(&text, "%s, %s (%s), %s with %s\n", size,
			display.Counted(stats.Messages, "message"), display.Bytes(stats.Bytes), display.Seconds(result.Seconds), printable(string(result.Algorithm)))
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func headline(result *agentd.Result) string {
	var facts []string
	if result.Cost != nil {
		facts = append(facts, display.TotalName(result.Objective)+" "+result.Cost.String())
	}
	if result.Status != agentd.Optimal && result.Bound != nil {
		facts = append(facts, "bound "+result.Bound.String())
		if result.Cost != nil {
			facts = append(facts, "gap "+display.Gap(*result.Cost, *result.Bound))
		}
	}
	line := string(result.Status)
	if len(facts) > 0 {
		line += ": " + strings.Join(facts, ", ")
	}
	switch {
	case result.Reason == "":
	case len(facts) == 0:
		line += ": " + result.Reason
	default:
		line += " (" + result.Reason + ")"
	}
	return printable(line)
}

func writeValues(text *strings.Builder, values dcop.Assignment, shorten bool) {
	names := slices.SortedFunc(maps.Keys(values), display.CompareNames)
	if shorten && len(names) > terminalValues {
		names = names[:terminalValues/2]
	}
	width := 0
	for _, name := range names {
		width = max(width, min(utf8.RuneCountInString(name), alignedNameWidth))
	}
	for _, name := range names {
		fmt.Fprintf(text, "  %-*s = %s\n", width, printable(name), printable(values[name].String()))
	}
	if left := len(values) - len(names); left > 0 {
		fmt.Fprintf(text, "  and %s more; --json or a pipe gets them all\n", display.Count(left))
	}
}

// printJSON writes a value as one line.
func printJSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// warner returns a function that prints warnings on standard error.
func warner(cmd *cobra.Command) func(string) {
	prefix := "warning:"
	if isTerminal(cmd.ErrOrStderr()) {
		prefix = eraseLine + prefix // the progress line may be there
	}
	return func(message string) { cmd.PrintErrln(prefix, printableLines(advisedWarning(message))) }
}

// printable makes text from a file or from the network safe for a terminal.
func printable(text string) string { return display.Text(text) }

// printableLines is printable for text whose line breaks and indents are our own.
func printableLines(text string) string {
	lines := strings.Split(strings.ReplaceAll(text, "\t", "  "), "\n")
	for i, line := range lines {
		lines[i] = printable(line)
	}
	return strings.Join(lines, "\n")
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
}
