package problemfile

import (
	"bytes"
	"fmt"
	"io"
	"slices"

	"github.com/cecdpop/cecdpop/codec/internal/pydcop"
	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/codec/internal/tables"
	"github.com/cecdpop/cecdpop/codec/internal/wcsp"
	"github.com/cecdpop/cecdpop/codec/internal/xcsp"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// ErrCosts is wrapped by the errors of [Write] that [Rescale] cures.
var ErrCosts = wcsp.ErrCosts

// ErrCutoff is returned by [Write] for a problem that maximises under a cutoff, which [XCSP] cannot hold.
var ErrCutoff = xcsp.ErrCutoff

// ErrSum is wrapped by the errors of [Write] for a sum that the format cannot state and that is too large for a table.
// [YAML] holds every sum.
var ErrSum = tables.ErrSum

// Write writes a problem so that its optimum stays the same. Warn, which may be nil, is told what else
// the format cannot hold. If the format cannot hold the optimum, Write fails and writes nothing; see [Rescale].
func Write(w io.Writer, problem *dcop.Problem, format Format, warn func(string)) error {
	if err := problem.Validate(); err != nil {
		return err
	}
	if len(problem.Agents()) == 0 {
		return errkind.Errorf(dcop.ErrInvalidProblem, "the problem has no variable to decide")
	}
	warn = Options{Warn: warn}.warn
	var out bytes.Buffer
	var err error
	switch format {
	case YAML:
		pydcop.Write(&out, problem, warn)
	case XCSP:
		err = xcsp.Write(&out, problem, warn)
	case WCSP:
		err = wcsp.Write(&out, problem, warn)
	default:
		err = &dcop.OptionError{Option: "format", Err: fmt.Errorf("there is no format %q; the formats are %s, %s and %s", format, YAML, XCSP, WCSP)}
	}
	if err != nil {
		return err
	}
	if format != YAML && slices.ContainsFunc(problem.Variables, func(v dcop.Variable) bool { return v.Initial != nil }) {
		warn(fmt.Sprintf("%s has no initial values, so they are left out; they were only hints", format))
	}
	return deliver(w, &out)
}

// deliver refuses to write a file that could not be read again.
func deliver(w io.Writer, out *bytes.Buffer) error {
	if out.Len() > source.MaxBytes {
		return errkind.Errorf(dcop.ErrLimit, "with its tables written out, the file would pass the limit of %d MiB", source.MaxBytes>>20)
	}
	_, err := out.WriteTo(w)
	return err
}

// WritePart writes a part as pyDcop YAML with a few more keys, which [LoadPart] reads. Costs are kept exactly.
func WritePart(w io.Writer, part *dcop.Part) error {
	if err := part.Problem.Validate(); err != nil {
		return err
	}
	var out bytes.Buffer
	pydcop.WritePart(&out, part)
	return deliver(w, &out)
}

// Rescale returns a problem with the same best assignments that [WCSP] can hold: it minimises whole costs
// from 0 up. The formula, such as "12.5 - total / 10", gives the original's total from the new one.
func Rescale(problem *dcop.Problem) (rescaled *dcop.Problem, formula string, err error) {
	if err := problem.Validate(); err != nil {
		return nil, "", err
	}
	return wcsp.Rescale(problem)
}
