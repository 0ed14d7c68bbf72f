package problemfile

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/foreign"
	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/codec/internal/wcsp"
	"github.com/cecdpop/cecdpop/dcop"
)

// Format is a kind of problem file.
type Format string

// The formats.
const (
	YAML Format = "yaml" // pyDcop's
	XCSP Format = "xcsp" // version 2.1, with FRODO's agents
	WCSP Format = "wcsp" // toulbar2's
)

// FormatOf returns the format that a path's extension stands for, with or without ".gz" after it.
func FormatOf(path string) (Format, error) {
	switch filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz")) {
	case ".yaml", ".yml":
		return YAML, nil
	case ".xml", ".xcsp":
		return XCSP, nil
	case ".wcsp":
		return WCSP, nil
	}
	return "", &dcop.OptionError{Option: "path", Err: fmt.Errorf("%s: the name does not say which format to write; end it in .yaml, .xml or .wcsp", path)}
}

// refuseForeign returns an error if a file seems to be in the format of another solver.
func refuseForeign(files ...*source.File) error {
	for _, file := range files {
		format, found := foreign.Recognise(file.Text)
		if !found {
			continue
		}
		advice := ""
		if format.ToWCSP {
			advice = "; toulbar2 -z saves it as wcsp"
		}
		return source.Errorf(file.Name, "this is %s, which is not supported; the formats are pyDcop YAML, XCSP 2.1 and wcsp%s", format.Name, advice)
	}
	return nil
}

// detect goes by content. The name only decides which reader explains a file that is in no format.
func detect(file *source.File) Format {
	switch named, _ := FormatOf(file.Path); {
	case strings.HasPrefix(strings.TrimSpace(file.Text), "<"):
		return XCSP
	case wcsp.Detect(file.Text), named == WCSP && !strings.Contains(file.Text, ":"):
		return WCSP
	}
	return YAML
}
