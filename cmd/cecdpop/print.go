package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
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
	return new(printer).print(w, result, asJSON)
}

// printer writes the results of one run, all in one form and to one place.
type printer struct {
	assignment, readings listing
	text                 bytes.Buffer
}

func (p *printer) print(w io.Writer, result *agentd.Result, asJSON bool) error {
	p.text.Reset()
	if !asJSON {
		p.describe(advisedResult(result), isTerminal(w))
	} else if err := p.encode(*advisedResult(result)); err != nil {
		return err
	}
	_, err := w.Write(p.text.Bytes())
	return err
}

// encode leaves the assignment and the readings to the listings, and the rest to [printJSON].
func (p *printer) encode(result agentd.Result) error {
	assignment, readings := result.Assignment, result.Readings
	result.Trace, result.Assignment, result.Readings = nil, dcop.Assignment{}, nil
	var rest bytes.Buffer
	if err := printJSON(&rest, result); err != nil {
		return err
	}
	before, after, _ := bytes.Cut(rest.Bytes(), []byte(`,"assignment":{}`)) // no text of the user's comes before it
	p.text.Write(before)
	if assignment != nil {
		p.encodeValues("assignment", &p.assignment, assignment)
	}
	if len(readings) > 0 {
		p.encodeValues("readings", &p.readings, readings)
	}
	p.text.Write(after)
	return nil
}

func (p *printer) encodeValues(key string, l *listing, values dcop.Assignment) {
	var member bytes.Buffer
	l.update(values, strings.Compare)
	p.text.WriteString(`,"` + key + `":{`)
	l.write(&p.text, len(values), ",", func(name string, value dcop.Value) string {
		member.Reset()
		_ = printJSON(&member, name) // a text, and a member of a valid domain, always have a JSON form
		member.Bytes()[member.Len()-1] = ':'
		_ = printJSON(&member, value)
		return string(member.Bytes()[:member.Len()-1])
	})
	p.text.WriteByte('}')
}

func (p *printer) describe(result *agentd.Result, shorten bool) {
	text := &p.text
	text.WriteString(headline(result) + "\n")
	if result.RoundedTo != nil {
		fmt.Fprintf(text, "Costs were rounded to %s for comparing.\n", display.Counted(*result.RoundedTo, "decimal place"))
	}
	if result.SwitchCost != nil && result.Changes != nil {
		fmt.Fprintf(text, "Switching cost %s more, for %s.\n", result.SwitchCost, display.Counted(*result.Changes, "change"))
	}
	if len(result.Held) > 0 {
		fmt.Fprintf(text, "Held at their last values: %s.\n", printable(strings.Join(result.Held, ", ")))
	}
	if result.Assignment != nil {
		p.assignment.describe(text, result.Assignment, shorten)
	}
	if len(result.Readings) > 0 {
		text.WriteString("Readings:\n")
		p.readings.describe(text, result.Readings, shorten)
	}
	if stats := result.Stats; stats.Agents > 0 {
		size := display.Counted(stats.Agents, "agent")
		if stats.Height > 0 || result.Status != agentd.Feasible { // an answer may come before any tree
			size += fmt.Sprint(", width ", stats.Width)
		}
		if counts := result.Slices; counts != nil {
			size += fmt.Sprint(", ", counts.Done, " of ", display.Counted(counts.Done+counts.Waiting+counts.Stopped, "slice"), " done")
		}
		fmt.Fprintf(text, "%s, %s (%s), %s with %s\n", size,
			display.Counted(stats.Messages, "message"), display.Bytes(stats.Bytes), display.Seconds(result.Seconds), printable(string(result.Algorithm)))
	}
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

// describe writes values for people.
func (l *listing) describe(out *bytes.Buffer, values dcop.Assignment, shorten bool) {
	l.update(values, display.CompareNames)
	count, width := len(values), 0
	if shorten && count > terminalValues {
		count = terminalValues / 2
	}
	for _, e := range l.entries[:count] {
		width = max(width, min(utf8.RuneCountInString(e.name), alignedNameWidth))
	}
	l.write(out, count, "", func(name string, value dcop.Value) string {
		return fmt.Sprintf("  %-*s = %s\n", width, printable(name), printable(value.String()))
	})
	if left := len(values) - count; left > 0 {
		fmt.Fprintf(out, "  and %s more; --json or a pipe gets them all\n", display.Count(left))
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
