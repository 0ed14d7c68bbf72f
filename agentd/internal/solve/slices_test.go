package solve

import (
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
)

func TestShardsWorkAtOnceAndSlicesInTurn(t *testing.T) {
	var shards, slices Stats
	for _, work := range []int64{3, 2} {
		part := host.Stats{Counts: node.Counts{NCCC: work, SimulatedNanoseconds: work * int64(time.Second)}, MaxMessageBytes: work}
		shards.Add(part)
		slices.AddLater(part, 0)
	}
	if shards.NCCC != 3 || shards.SimulatedSeconds != 3 || shards.MaxMessageBytes != 3 || slices.NCCC != 5 || slices.SimulatedSeconds != 5 || slices.MaxMessageBytes != 3 {
		t.Errorf("got %+v of shards, and %+v of slices", shards, slices)
	}
}
