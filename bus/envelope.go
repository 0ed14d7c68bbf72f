package bus

import "fmt"

const (
	// Version is the version of the protocol, which every envelope carries.
	Version = 1
	// PhaseAck is the phase of acknowledgements.
	PhaseAck = "ack"

	// phasePresence is left to processes that look for each other before there is an attempt. It has no envelope.
	phasePresence = "presence"
	maxPhase      = 31
	// maxHeader is the most that an envelope adds to its body or chunk.
	maxHeader = 160
)

// Envelope is the payload of one NATS message between agents: a msgpack map whose keys are "v" and the
// names of these fields in lower case. It holds a whole body, one chunk of a body, or an acknowledgement.
type Envelope struct {
	Attempt uint64
	// Seq numbers the envelopes of a stream from 1. In an acknowledgement, it is the last that came in order.
	Seq   uint64
	Phase string

	// Body is one msgpack value, nested as it is.
	Body []byte

	// Chunk holds the bytes from Offset on of a body of Size bytes.
	Chunk        []byte
	Size, Offset uint64

	// Window is how many bytes beyond its standing allowance the sender may leave unacknowledged.
	Window uint64
	// Gap asks for everything after Seq again.
	Gap bool
}

// Append appends the envelope's msgpack form.
func (e *Envelope) Append(out []byte) []byte {
	start, keys := len(out), byte(5)
	out = append(out, fixMap)
	out = appendUint(appendText(out, "v"), Version)
	out = appendUint(appendText(out, "attempt"), e.Attempt)
	out = appendUint(appendText(out, "seq"), e.Seq)
	out = appendText(appendText(out, "phase"), e.Phase)
	switch {
	case e.Phase == PhaseAck:
		out = appendUint(appendText(out, "window"), e.Window)
		if e.Gap {
			out, keys = append(appendText(out, "gap"), codeTrue), keys+1
		}
	case e.Size > 0:
		out = appendUint(appendText(out, "size"), e.Size)
		out = appendUint(appendText(out, "offset"), e.Offset)
		out, keys = appendBytes(appendText(out, "chunk"), e.Chunk), keys+2
	default:
		out = append(appendText(out, "body"), e.Body...)
	}
	out[start] |= keys
	return out
}

// ParseEnvelope reads an envelope from a sender that it does not trust. Keys may come in any order, and unknown
// ones are skipped. Body and Chunk point into payload. Whether Body is well formed is for its reader to check.
func ParseEnvelope(payload []byte) (Envelope, error) { return parseEnvelope(payload, "") }

// parseEnvelope saves an allocation if the envelope's phase is the likely one.
func parseEnvelope(payload []byte, likelyPhase string) (e Envelope, err error) {
	r := reader{rest: payload}
	versioned := false
	for left := r.expect(kindMap); left > 0 && !r.failed; left-- {
		switch string(r.take(r.expect(kindText))) {
		case "v":
			if version := r.expect(kindUint); version != Version && !r.failed {
				return Envelope{}, fmt.Errorf("%w %d; this program speaks version %d", ErrVersion, version, Version)
			}
			versioned = true
		case "attempt":
			e.Attempt = r.expect(kindUint)
		case "seq":
			e.Seq = r.expect(kindUint)
		case "phase":
			e.Phase = likelyPhase
			if phase := r.take(r.expect(kindText)); string(phase) != likelyPhase {
				e.Phase = string(phase)
			}
		case "body":
			if left == 1 { // no need to look for its end
				e.Body = r.take(uint64(len(r.rest)))
			} else {
				e.Body = r.value()
			}
		case "chunk":
			e.Chunk = r.take(r.expect(kindBytes))
		case "size":
			e.Size = r.expect(kindUint)
		case "offset":
			e.Offset = r.expect(kindUint)
		case "window":
			e.Window = r.expect(kindUint)
		case "gap":
			e.Gap = r.expect(kindBool) == 1
		default:
			r.value()
		}
	}
	if r.failed || len(r.rest) > 0 || !versioned || !e.isConsistent() {
		return Envelope{}, ErrMalformed
	}
	return e, nil
}

func (e *Envelope) isConsistent() bool {
	switch {
	case !isPhase(e.Phase):
		return false
	case e.Phase == PhaseAck:
		return e.Body == nil && e.Chunk == nil && e.Size == 0
	case e.Size > 0:
		return e.Seq > 0 && e.Body == nil && len(e.Chunk) > 0 && e.Offset < e.Size && uint64(len(e.Chunk)) <= e.Size-e.Offset
	default:
		return e.Seq > 0 && len(e.Body) > 0 && e.Chunk == nil
	}
}
