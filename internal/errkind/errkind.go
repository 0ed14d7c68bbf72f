// Package errkind gives an error a kind that [errors.Is] finds, without putting the kind's words into its message.
package errkind

import (
	"errors"
	"fmt"
)

// Errorf is [fmt.Errorf] for an error of some kind.
func Errorf(kind error, format string, args ...any) error {
	return Mark(kind, fmt.Errorf(format, args...))
}

// Mark returns err with one more kind. Nil stays nil.
func Mark(kind, err error) error {
	if err == nil {
		return nil
	}
	return &marked{kind, err}
}

type marked struct{ kind, err error }

func (m *marked) Error() string { return m.err.Error() }

func (m *marked) Unwrap() error { return m.err }

func (m *marked) Is(target error) bool { return errors.Is(m.kind, target) }
