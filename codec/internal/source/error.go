package source

import "fmt"

// Error is a fault in a file. problemfile.FileError has the same fields, and explains them.
type Error struct {
	File         string
	Line, Column int
	Err          error
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %v", e.File, e.Err)
	}
	return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }

// Errorf returns an error about the named file as a whole, which starts with "file: ".
func Errorf(name, format string, args ...any) error {
	return &Error{File: name, Err: fmt.Errorf(format, args...)}
}
