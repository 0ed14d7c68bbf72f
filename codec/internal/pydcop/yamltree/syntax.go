package yamltree

import (
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// syntaxError rewords an error of the YAML library, which has the form "yaml: line 3: cause".
func syntaxError(file *source.File, err error) error {
	cause, line := strings.TrimPrefix(err.Error(), "yaml: "), 1
	if rest, placed := strings.CutPrefix(cause, "line "); placed {
		var number string
		number, cause, _ = strings.Cut(rest, ": ")
		line, _ = strconv.Atoi(number)
	} else if at := unplaced(file.Text, cause); at >= 0 {
		line = file.Offset(at).Line
	}
	if err := pastedFault(file, line); err != nil {
		return err
	}
	switch {
	case strings.HasPrefix(cause, "exceeded max depth"):
		return errkind.Mark(dcop.ErrLimit, file.Line(line).Errorf("invalid YAML: it passes the limit of %d levels of nesting", maxDepth))
	case strings.HasPrefix(cause, "mapping values are not allowed"):
		cause += `; check the indentation, and put quotes around text that holds ": "`
	case strings.HasPrefix(cause, "did not find expected"):
		cause += "; check the indentation from here down, and put quotes around text that starts with a quote or a bracket"
	}
	return file.Line(line).Errorf("invalid YAML: %s", cause)
}

// pastedFault looks for the marks of pasted text around the line that the library names, which can be off by one.
func pastedFault(file *source.File, near int) error {
	line := 0
	for text := range strings.Lines(file.Text) {
		line++
		switch margin := text[:len(text)-len(strings.TrimLeft(text, " \t\u00a0"))]; {
		case line < near-1:
		case line > near+1:
			return nil
		case strings.ContainsAny(margin, "\t\u00a0"):
			return file.Line(line).Errorf("the line is indented with a tab or a no-break space; YAML needs plain spaces")
		case strings.Contains(text, ":\u00a0"):
			return file.Line(line).Errorf("a no-break space follows the colon; YAML needs a plain space")
		case strings.HasPrefix(text, "```"):
			return file.Line(line).Errorf("this is a Markdown fence, not YAML; remove the lines with ```")
		}
	}
	return nil
}

// unplaced finds the faults that the library reports with no line.
func unplaced(text, cause string) int {
	if rest, found := strings.CutPrefix(cause, "unknown anchor '"); found {
		anchor, _, _ := strings.Cut(rest, "'")
		return strings.Index(text, "*"+anchor)
	}
	if strings.HasPrefix(cause, "control characters") {
		return strings.IndexFunc(text, func(r rune) bool { return r < ' ' && r != '\n' && r != '\t' || 0x7f <= r && r < 0xa0 })
	}
	return -1
}
