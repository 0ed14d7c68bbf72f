package bus

import "errors"

// More kinds of error, for [errors.Is].
var (
	// ErrMalformed means that bytes are no envelope, or that a subject's token is no escaped name.
	ErrMalformed = errors.New("malformed envelope")
	// ErrVersion means that an envelope is of a version of the protocol that this program does not speak.
	ErrVersion = errors.New("unknown protocol version")
	// ErrTooLarge means that a message or a subject passes its limit.
	ErrTooLarge = errors.New("too large for the bus")
	// ErrInvalidMessage means that a message to be sent has no body, or a phase that cannot be used.
	ErrInvalidMessage = errors.New("invalid message")
	// ErrServerStart means that an embedded server did not start, as when its port is taken.
	ErrServerStart = errors.New("the NATS server cannot start")
)

// ConfigError says which setting of a server or a connection is wrong.
type ConfigError struct {
	// Option is the name of the field or parameter, such as "Listen".
	Option string
	Err    error
}

func (e *ConfigError) Error() string { return e.Err.Error() }

// Unwrap returns Err.
func (e *ConfigError) Unwrap() error { return e.Err }
