package codec

// Stamp is what a packet carries for measuring a run. No node decides anything by it, and it may be left out.
type Stamp struct {
	// Checks is the sender's count of non-concurrent constraint checks, under the key "nccc".
	Checks int64
	// Time is its agent's simulated time in nanoseconds, under the key "ns".
	Time int64
}

// MaxStamp is where both stop, so that no sum of two overflows.
const MaxStamp = 1 << 61

const maxStampSize = len("nccc") + len("ns") + 4*maxHead

// Size returns the bytes that the stamp adds to a packet.
func (s Stamp) Size() int {
	var room [maxStampSize]byte
	return len(s.appendTo(room[:0]))
}

func (s Stamp) keys() int { return oneIf(s.Checks != 0) + oneIf(s.Time != 0) }

func (s Stamp) appendTo(out []byte) []byte {
	if s.Checks != 0 {
		out = appendInt(append(out, "\xa4nccc"...), s.Checks)
	}
	if s.Time != 0 {
		out = appendInt(append(out, "\xa2ns"...), s.Time)
	}
	return out
}

func (r *reader) readStamped() int64 { return max(0, min(r.readInt(), MaxStamp)) }
