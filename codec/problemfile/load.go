// Package problemfile reads and writes problems as pyDcop YAML, XCSP 2.1 and wcsp, and one agent's part of a problem.
//
// Errors and warnings about a file start with "file:line: ". Such an error is a [FileError],
// and one about the options is a [dcop.OptionError].
package problemfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/pydcop"
	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/codec/internal/wcsp"
	"github.com/cecdpop/cecdpop/codec/internal/xcsp"
	"github.com/cecdpop/cecdpop/dcop"
)

// Options change how a problem is read. The zero Options read it as it stands.
type Options struct {
	// Stdin is read for the path "-". The default is os.Stdin.
	Stdin io.Reader
	// Distribution is the path of a pyDcop distribution file, which says which agent owns each variable.
	Distribution string
	// HardAt, if set, forbids every cell that is this bad or worse.
	HardAt *dcop.Cost
	// OnHugePenalty, if set, is told of a penalty such as "1e30" that is too large to add up, and so was forbidden with all that are
	// worse. An optimum is still the file's. But if the problem is infeasible, the file's best assignment may pay such a penalty.
	OnHugePenalty func(penalty string)
	// Set gives readings to external variables, by name. Any other name is an error.
	Set map[string]string
	// Warn receives what was odd or left out, but did not stop the reading. It may be nil.
	Warn func(string)
	// WarnOption, if set, takes from Warn the warnings about one of these options. It gets the field's name and
	// the words to follow it, as in ("HardAt", "100 forbids nothing: ..."), so that a program can use its own name.
	WarnOption func(option, message string)
}

// Load reads one valid problem. The format is told by content, and a file may be gzipped.
// Only pyDcop YAML may be spread over several paths.
func Load(paths []string, options Options) (*dcop.Problem, error) {
	problem, err := load(paths, options)
	return problem, export(err)
}

func load(paths []string, options Options) (*dcop.Problem, error) {
	if len(paths) == 0 {
		return nil, &dcop.OptionError{Option: "paths", Err: errors.New("no problem file was named")}
	}
	files := make([]*source.File, len(paths))
	var format Format
	for i, path := range paths {
		var err error
		files[i], err = options.open(path)
		if err != nil {
			return nil, err
		}
		format = detect(files[i])
		if format != YAML && len(paths) > 1 {
			err = source.Errorf(files[i].Name, "this %s file is a whole problem; only pyDcop YAML can be spread over several files", format)
			return nil, cmp.Or(refuseForeign(files[i]), err)
		}
	}
	name := files[0].Name
	problem, err := options.readUnlessForeign(files, format)
	if err != nil {
		return nil, err
	}
	if err := options.finish(name, problem, false); err != nil {
		return nil, err
	}
	return problem, nil
}

// readUnlessForeign asks whether a file is another solver's only once the reader has failed on it. Then what the reader
// made of the file would only mislead, and so would its warnings.
func (o Options) readUnlessForeign(files []*source.File, format Format) (*dcop.Problem, error) {
	var warnings []string
	for _, file := range files {
		file.Warn = func(message string) { warnings = append(warnings, message) }
	}
	problem, err := o.read(files, format)
	if err != nil {
		if refusal := refuseForeign(files...); refusal != nil {
			return nil, refusal
		}
	}
	for _, message := range warnings {
		o.warn(message)
	}
	return problem, err
}

func (o Options) read(files []*source.File, format Format) (*dcop.Problem, error) {
	switch format {
	case WCSP:
		return wcsp.Read(files[0])
	case XCSP:
		return xcsp.Read(files[0])
	default:
		return pydcop.Read(files, o.Set)
	}
}

// LoadPart reads a part that [WritePart] wrote, or that someone edited. A part says who owns what, so Distribution must be empty.
func LoadPart(path string, options Options) (*dcop.Part, error) {
	part, err := loadPart(path, options)
	return part, export(err)
}

func loadPart(path string, options Options) (*dcop.Part, error) {
	if options.Distribution != "" {
		return nil, &dcop.OptionError{Option: "Distribution", Err: errors.New("a distribution does not apply to a part; give it when the problem is split")}
	}
	file, err := options.open(path)
	if err != nil {
		return nil, err
	}
	if detect(file) != YAML {
		return nil, pydcop.NotPart(file)
	}
	part, err := pydcop.ReadPart(file, options.Set)
	if err != nil {
		return nil, err
	}
	if err := options.finish(file.Name, part.Problem, true); err != nil {
		return nil, err
	}
	return part, nil
}

func (o Options) open(path string) (file *source.File, err error) {
	switch {
	case path != "-":
		file, err = source.Open(path, o.Warn)
	case o.Stdin != nil:
		file, err = source.Read("stdin", o.Stdin, o.Warn)
	default:
		file, err = source.Read("stdin", os.Stdin, o.Warn)
	}
	if err == nil && strings.TrimSpace(file.Text) == "" {
		return nil, source.Errorf(file.Name, "the file is empty")
	}
	return file, err
}

// finish applies the options to a problem that was read from the named file, and validates it.
func (o Options) finish(name string, problem *dcop.Problem, isPart bool) error {
	if err := o.checkSet(problem); err != nil {
		return err
	}
	if o.Distribution != "" {
		file, err := o.open(o.Distribution)
		if err == nil {
			err = pydcop.Distribute(problem, file)
		}
		if err != nil {
			return err
		}
	}
	if err := o.harden(problem); err != nil {
		return source.Errorf(name, "%w", err)
	}
	if err := o.forbidHugePenalties(name, problem, isPart); err != nil {
		return source.Errorf(name, "%w", err)
	}
	if err := problem.Validate(); err != nil {
		return source.Errorf(name, "%w", err)
	}
	return nil
}

// checkSet refuses a reading for anything but an external variable. The YAML reader has applied the others.
func (o Options) checkSet(problem *dcop.Problem) error {
	for _, name := range slices.Sorted(maps.Keys(o.Set)) {
		refuse := func(format string, args ...any) error {
			return &dcop.OptionError{Option: "Set", Key: name, Err: fmt.Errorf(format, args...)}
		}
		var external []string
		for _, variable := range problem.Variables {
			if variable.External {
				external = append(external, variable.Name)
			} else if variable.Name == name {
				return refuse("the agents decide %q; only a variable under external_variables can be set", name)
			}
		}
		if len(external) == 0 {
			return refuse("the problem has no external variables")
		} else if !slices.Contains(external, name) {
			return refuse("there is no such external variable (there are: %.200s)%s", strings.Join(external, ", "), source.Hint(name, slices.Values(external)))
		}
	}
	return nil
}

func (o Options) warn(message string) {
	if o.Warn != nil {
		o.Warn(message)
	}
}

func (o Options) warnOption(option, message string) {
	if o.WarnOption != nil {
		o.WarnOption(option, message)
	} else {
		o.warn(option + " " + message)
	}
}
