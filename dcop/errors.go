package dcop

import "errors"

// The kinds of error that all packages above this one share. Test for them with [errors.Is]. An error may be of several.
var (
	// ErrInvalidProblem means that a problem, a part, or a cost, value or table for one breaks a rule.
	ErrInvalidProblem = errors.New("invalid problem")
	// ErrInvalidAssignment means that an assignment does not give each variable a value of its domain.
	ErrInvalidAssignment = errors.New("invalid assignment")
	// ErrInvalidOption is the kind of every [OptionError].
	ErrInvalidOption = errors.New("invalid option")
	// ErrLimit means that something is larger, deeper or more work than a stated limit allows.
	ErrLimit = errors.New("a limit was passed")
)

// OptionError says which of a call's options is wrong.
type OptionError struct {
	// Option is the name of the field or parameter, such as "Root".
	Option string
	// Key is the entry at fault, if the option is a map.
	Key string
	Err error
}

func (e *OptionError) Error() string {
	if e.Key != "" {
		return e.Option + " " + e.Key + ": " + e.Err.Error()
	}
	return e.Err.Error()
}

// Unwrap returns Err.
func (e *OptionError) Unwrap() error { return e.Err }

// Is reports whether target is [ErrInvalidOption].
func (e *OptionError) Is(target error) bool { return target == ErrInvalidOption }

// errPastLimit is the kind of a problem that is invalid only for its size.
var errPastLimit = errors.Join(ErrInvalidProblem, ErrLimit)

// domainSizeKind returns the kind of error for a domain that is empty or too large.
func domainSizeKind(size int) error {
	if size > MaxDomain {
		return errPastLimit
	}
	return ErrInvalidProblem
}
