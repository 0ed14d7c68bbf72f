package problemfile

import (
	"errors"

	"github.com/cecdpop/cecdpop/codec/internal/pydcop"
	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// FileError says that a file cannot be read, or where it is wrong. Its message starts with "file:line: " or "file: ".
type FileError struct {
	// File is the path as it was given, or "stdin".
	File string
	// Line and Column count from 1, and are 0 where they are not known. Column counts characters.
	Line, Column int
	// Err is the cause.
	Err error
}

func (e *FileError) Error() string { return (*source.Error)(e).Error() }

// Unwrap returns Err.
func (e *FileError) Unwrap() error { return e.Err }

// NoReadingError is the cause of a [FileError] for an external variable with no initial value, which [Options.Set] could give.
type NoReadingError struct{ Variable string }

func (e *NoReadingError) Error() string { return (*pydcop.NoReadingError)(e).Error() }

// export gives a reader's error the types of this package.
func export(err error) error {
	fault, ok := errors.AsType[*source.Error](err)
	if !ok {
		return err
	}
	exported := FileError(*fault)
	if missing, ok := errors.AsType[*pydcop.NoReadingError](err); ok {
		exported.Err = (*NoReadingError)(missing)
	}
	for _, kind := range []error{dcop.ErrLimit, dcop.ErrInvalidAssignment} {
		if errors.Is(err, kind) { // the mark may lie outside the fault
			exported.Err = errkind.Mark(kind, exported.Err)
		}
	}
	return &exported
}
