package codec

import (
	"math"
	"testing"
)

func TestAStampTravelsWithinItsLimitsAndCostsNothingWhenZero(t *testing.T) {
	packet := Packet{From: "x", To: "y", Message: &Settled{}}
	plain := len(Append(nil, packet))
	for sent, want := range map[Stamp]Stamp{
		{}: {}, {Checks: 7}: {Checks: 7}, {300, 5e9}: {300, 5e9},
		{-1, math.MaxInt64}: {0, MaxStamp}, {math.MaxInt64, math.MinInt64}: {MaxStamp, 0},
	} {
		packet.Stamp = sent
		body := Append(nil, packet)
		if got, err := Unmarshal(PhaseArc, body); err != nil || got.Stamp != want || len(body) != plain+sent.Size() {
			t.Errorf("%+v came as %+v (%v), in %d bytes more", sent, got.Stamp, err, len(body)-plain)
		}
	}
}
