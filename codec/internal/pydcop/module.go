package pydcop

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/python"
	"github.com/cecdpop/cecdpop/codec/internal/source"
)

// loadSource reads the Python file that a constraint's "source" names. This is the only file that a problem
// file can cause to be read, so it must be a regular .py file in the problem's folder or below, links included.
func (r *reader) loadSource(what string, n node) (*module, error) {
	written, err := n.text("the source of " + what)
	if err != nil {
		return nil, err
	}
	name := filepath.FromSlash(strings.ReplaceAll(written, `\`, "/"))
	folder := filepath.Dir(n.Place().File.Path)
	switch {
	case n.Place().File.Path == "":
		return nil, n.errorf("%s: a problem on standard input has no folder to find source %q in; name the problem's file", what, written)
	case !filepath.IsLocal(name) || !strings.EqualFold(filepath.Ext(name), ".py"):
		return nil, n.errorf("%s: source %q must be a .py file in the problem file's folder or below it", what, written)
	}
	path := filepath.Join(folder, name)
	if r.modules[path] != nil {
		return r.modules[path], nil
	}
	file, err := readInside(folder, name, n.Place().File.Warn)
	if err != nil {
		return nil, n.errorf("%s: source %q: %w", what, written, source.Cause(err))
	}
	code, err := python.Load(file.Text)
	if failure, failed := errors.AsType[*python.Error](err); failed {
		return nil, n.errorf("%s: %w", what, file.Line(failure.Line).Errorf("%w", err))
	}
	r.modules[path] = &module{file, code}
	return r.modules[path], err
}

func readInside(folder, name string, warn func(string)) (*source.File, error) {
	root, err := os.OpenRoot(folder)
	if err != nil {
		return nil, err
	}
	defer func() { _ = root.Close() }()
	if info, err := root.Stat(name); err != nil {
		return nil, err
	} else if !info.Mode().IsRegular() || info.Size() > python.MaxBytes {
		return nil, fmt.Errorf("it must be a regular file within the limit of %d MiB", python.MaxBytes>>20)
	}
	// A link may not give another kind of file a Python name.
	if target, err := filepath.EvalSymlinks(filepath.Join(folder, name)); err != nil || !strings.EqualFold(filepath.Ext(target), ".py") {
		return nil, errors.New("it is a link to something other than a .py file")
	}
	input, err := root.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = input.Close() }()
	return source.Read(filepath.Join(folder, name), input, warn)
}
