package pydcop

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/pydcop/yamltree"
	"github.com/cecdpop/cecdpop/codec/internal/python"
	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/dcop"
)

// advice returns the likely way out of a fault in a function's text, for the end of its message.
func (r *reader) advice(failure *python.Error, code node) string {
	switch name := strings.ToLower(failure.Unknown); {
	case name == "" && code.Style == 0 && strings.HasSuffix(failure.Message, "is never closed"):
		return "; inside { }, a function with a comma needs quotes around it"
	case name == "" && code.Style&yamltree.Literal == 0 && strings.Contains(code.Value, "return"):
		return `; start code of several lines with "function: |"`
	case name == "":
		return ""
	case name == "inf" || name == "infinity":
		return "; write infinity as float('inf')"
	case name == "source":
		return `; name the Python file with "source: ./FILE.py"`
	}
	for _, variable := range r.problem.Variables {
		if len(variable.Name) > len(failure.Unknown) && strings.HasPrefix(variable.Name, failure.Unknown) && strings.Contains(code.Value, variable.Name) {
			return fmt.Sprintf("; write the name %q in backquotes", variable.Name)
		}
	}
	if r.texts[failure.Unknown] {
		return fmt.Sprintf("; write the value as '%s', in quotes", failure.Unknown)
	}
	return source.Hint(failure.Unknown, slices.Values(slices.AppendSeq(python.Predefined(), maps.Keys(r.variables))))
}

// checkStrings warns of a string that is in no domain but is near a value, since comparing with it is silently always false.
func (r *reader) checkStrings(f *formula, scope []int) {
	const maxChecks = 1_000_000
	for _, text := range f.function.Strings {
		if _, seen := r.texts[text]; seen || strings.EqualFold(text, "inf") {
			continue
		}
		r.texts[text] = false
		typed, _ := resolve(text)
		for _, variable := range scope {
			d, name := r.declared[variable].domain, r.problem.Variables[variable].Name
			r.textChecks += len(d.values)
			if r.textChecks > maxChecks {
				return
			}
			if _, found := d.index(typed); found && typed.Kind() != dcop.KindText {
				r.warnOnce("string "+text, f.code, fmt.Sprintf("%s: the string '%s' never equals %q, where YAML reads %s as %s; put quotes around the domain's values, or write %s",
					f.what, text, name, text, typed, pythonSpelling(typed)))
			} else if hint := source.Hint(text, d.texts()); hint != "" {
				r.warnOnce("string "+text, f.code, fmt.Sprintf("%s: '%s' is not in the domain of %q%s", f.what, text, name, hint))
			}
		}
	}
}
