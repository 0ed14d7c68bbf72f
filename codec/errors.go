package codec

import "errors"

// The kinds of error from decoding, for [errors.Is].
var (
	// ErrMalformed means that bytes are not a message of the protocol.
	ErrMalformed = errors.New("malformed packet")
	// ErrVersion means that a message is of a version that this program does not speak.
	ErrVersion = errors.New("unknown message version")
)
