// Package python evaluates the subset of Python that docs/formats.md describes. Within it, every answer is
// CPython's or an error. It has no way to reach files, processes or the network, and every step is counted.
//
// The parser turns code straight into closures. Failures travel as panics of *Error and never leave the package.
package python

import (
	"fmt"
	"maps"
	"slices"

	"github.com/cecdpop/cecdpop/dcop"
)

const (
	// MaxBytes is the longest code that is read.
	MaxBytes = 1 << 20
	// maxSteps is the most work for one call. A step is about one token run or one item made.
	maxSteps = 2_000_000
	maxDepth = 100
)

// Error is a fault in the code, or in running it.
type Error struct {
	// Line counts from 1. It is a line of the [Module] if InModule is set.
	Line     int
	InModule bool
	Message  string
	// Unknown is the name that means nothing, if that is the fault.
	Unknown string
	// PastLimit says that the code may be right, but is too large or takes too long.
	PastLimit bool
}

func (e *Error) Error() string { return e.Message }

// Is makes a fault that is PastLimit a [dcop.ErrLimit].
func (e *Error) Is(target error) bool { return e.PastLimit && target == dcop.ErrLimit }

func failAtLimit(format string, args ...any) {
	panic(&Error{Message: fmt.Sprintf(format, args...), PastLimit: true})
}

func fail(format string, args ...any) { panic(&Error{Message: fmt.Sprintf(format, args...)}) }

// machine counts the work of one call.
type machine struct {
	steps, depth int
	// epoch differs for each call. A container from another epoch cannot change, so no cell's cost depends on another's.
	epoch *int
	line  int // negative in a module
	// loading is set while a module's own code runs.
	loading bool
	// tracer is set while a function is read as sums.
	tracer *tracer
}

func (m *machine) charge(steps int) {
	m.steps += steps
	if m.steps > maxSteps || steps > maxSteps {
		failAtLimit("it passes the limit of %d steps for one cell; is there an endless loop?", maxSteps)
	}
}

func (m *machine) descend() {
	m.depth++
	if m.depth > maxDepth {
		failAtLimit("calls or containers pass the limit of %d levels", maxDepth)
	}
}

// catch is deferred. It turns a failure into an error.
func (m *machine) catch(err *error) {
	switch failure := recover().(type) {
	case nil:
	case *Error:
		m.place(failure)
		*err = failure
	default:
		panic(failure)
	}
}

func (m *machine) place(failure *Error) {
	if failure.Line == 0 {
		failure.Line, failure.InModule = max(m.line, -m.line, 1), m.line < 0
	}
}

// Module is a file of definitions, which a [Function] sees as "source".
type Module struct {
	names value
}

// Load runs a module's code.
func Load(code string) (_ *Module, err error) {
	m := &machine{line: -1, loading: true}
	defer m.catch(&err)
	p := newParser(m, lex(m, code, nil))
	body := p.program()
	p.resolve(nil, nil)
	globals := &frame{machine: m, slots: make([]value, len(p.scope.slots))}
	body(globals)
	members := map[string]value{}
	for name, slot := range p.scope.slots {
		members[name] = globals.slots[slot]
	}
	return &Module{names: moduleOf("source", members)}, nil
}

// Function is an expression, or a body with return, over some of a problem's variables.
type Function struct {
	// Names are the variables that it mentions, in order of appearance.
	Names []string
	// Shape is the same for functions that differ only in Names.
	Shape string
	// Strings are the string literals in its code.
	Strings []string

	*skeleton
	numbers []value
	frame   frame
	machine machine
}

// Call returns the number or boolean that the function gives for one value of each of its Names, and the steps it took.
func (f *Function) Call(arguments []dcop.Value) (result dcop.Value, steps int, err error) {
	f.enter()
	f.machine = machine{steps: len(f.frame.slots) / 8}
	defer f.machine.catch(&err)
	clear(f.frame.slots)
	f.frame.result = none
	for i, slot := range f.slots {
		f.frame.slots[slot] = fromDomain(arguments[i])
	}
	f.body(&f.frame)
	return toResult(f.frame.result), f.machine.steps, nil
}

func toResult(v value) (result dcop.Value) {
	switch v.kind {
	case boolKind:
		result = dcop.Bool(v.n != 0)
	case intKind:
		result = dcop.Int(v.n)
	case floatKind:
		result = dcop.Float(v.float())
	case hugeKind:
		result = dcop.Float(v.roughly())
	case noneKind:
		fail("it gives None, not a number; is a return missing?")
	default:
		fail("it gives a %s, not a number", v.kind)
	}
	return result
}

func fromDomain(v dcop.Value) value {
	switch v.Kind() {
	case dcop.KindText:
		return str(v.String())
	case dcop.KindFloat:
		return float(v.Float())
	case dcop.KindBool:
		return boolean(v.Bool())
	default:
		return integer(v.Int())
	}
}

// Predefined returns the names that need no definition.
func Predefined() []string {
	return slices.AppendSeq([]string{"True", "False", "None", "math"}, maps.Keys(builtins()))
}
