package main

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
)

func newConvertCommand() *cobra.Command {
	var input inputFlags
	var rescale bool
	format := choice{among: []string{string(problemfile.YAML), string(problemfile.XCSP), string(problemfile.WCSP)}}
	cmd := &cobra.Command{
		Use:   "convert IN... OUT",
		Short: "Write a problem in another format, with the same optimum",
		Long: `Convert writes a problem as pyDcop YAML (.yaml), XCSP 2.1 (.xml) or wcsp (.wcsp), by the name of OUT.
Add .gz to compress it. For standard output, give - and --format. Functions become tables,
but a sum stays one in YAML, and in XCSP if it is a limit on weighted values.

The optimum stays the same, and warnings say what else the format cannot hold. wcsp only minimises
whole costs from 0 up. For other problems, --rescale writes one with the same best assignments and
prints the formula that gives back the original total.`,
		Example: `  cecdpop convert examples/meetings.xml meetings.yaml
  cecdpop convert examples/coloring.yaml coloring.wcsp --rescale`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) < 2 {
				return usageErrorf("name the problem's file, and then the file to write")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			paths, out := args[:len(args)-1], args[len(args)-1]
			target, err := convertTarget(paths, out, problemfile.Format(format.value))
			if err != nil {
				return usageError{err}
			}
			problem, err := input.load(cmd.Context(), cmd, paths)
			if err != nil {
				return err
			}
			text, err := convert(problem, target, rescale, warner(cmd))
			if err != nil {
				return fmt.Errorf("%s: %w", paths[0], err)
			}
			if out == "-" {
				_, err = cmd.OutOrStdout().Write(text)
				return err
			}
			return saveConverted(out, text)
		},
	}
	input.add(cmd)
	cmd.Flags().Var(&format, "format", "the format to write, whatever the name of OUT: yaml, xcsp or wcsp")
	cmd.Flags().BoolVar(&rescale, "rescale", false, "turn utilities, decimals and negative costs into whole costs from 0 up")
	completeWith(cmd, "format", format.among...)
	return cmd
}

// convertTarget returns the format to write. It refuses an OUT that is, or was probably meant as, an input.
func convertTarget(paths []string, out string, chosen problemfile.Format) (problemfile.Format, error) {
	if existing, err := os.Stat(out); err == nil && existing.Mode().IsRegular() {
		if len(paths) > 1 {
			return "", fmt.Errorf("%s exists; after several input files, the last name must be a new file", out)
		}
		if in, err := os.Stat(paths[0]); err == nil && os.SameFile(in, existing) {
			return "", fmt.Errorf("%s is the input; write to another file", out)
		}
	}
	switch {
	case chosen != "":
		return chosen, nil
	case out == "-":
		return "", errors.New("give --format to write to standard output")
	}
	return problemfile.FormatOf(out)
}

func convert(problem *dcop.Problem, format problemfile.Format, rescale bool, warn func(string)) ([]byte, error) {
	if rescale {
		rescaled, formula, err := problemfile.Rescale(problem)
		if err != nil {
			return nil, err
		}
		problem = rescaled
		warn("the costs are rescaled: for a total in the new file, the original's is " + formula)
	}
	var text bytes.Buffer
	err := problemfile.Write(&text, problem, format, warn)
	if errors.Is(err, problemfile.ErrCosts) {
		err = fmt.Errorf("%w; --rescale keeps the best assignments and changes their total", err)
	}
	if errors.Is(err, problemfile.ErrSum) {
		err = fmt.Errorf("%w; YAML holds every sum", err)
	}
	return text.Bytes(), err
}

func saveConverted(path string, text []byte) error {
	if strings.EqualFold(filepath.Ext(path), ".gz") {
		var packed bytes.Buffer
		packer := gzip.NewWriter(&packed)
		_, err := packer.Write(text)
		if err = errors.Join(err, packer.Close()); err != nil {
			return err
		}
		text = packed.Bytes()
	}
	return os.WriteFile(path, text, 0o666)
}
