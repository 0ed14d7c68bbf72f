package host

import (
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec"
)

// countingLink notes the size of each packet without its stamp.
type countingLink struct {
	Link
	sum, largest int64
}

func (l *countingLink) Send(message bus.Message) {
	packet, _ := codec.Unmarshal(message.Phase, message.Body)
	packet.Stamp = codec.Stamp{}
	size := int64(len(codec.Append(nil, packet)))
	l.sum, l.largest = l.sum+size, max(l.largest, size)
	l.Link.Send(message)
}

// The bubble's clock stands still. Between two agents, dpop is 10 messages in a row: hello, wave, echo,
// visit, return with scope, frame, util, value, total and result.
func TestSimulatedTimeHasTheLatencyOfEachMessageInARow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		problem := forest(t, rand.New(rand.NewPCG(1, 1)), 1, 2, 1000, 0)
		var w network
		h := w.add(t, problem.Whole(), "dpop", "")
		link := &countingLink{Link: h.Link}
		h.Latency, h.Link = time.Hour, link
		began := time.Now()
		stats := w.run(t)[0].Stats
		var bytes int64
		for _, phase := range stats.Phases {
			bytes += phase.Bytes
		}
		if stats.SimulatedNanoseconds != int64(10*time.Hour) || time.Since(began) != 0 || bytes != link.sum || stats.MaxMessageBytes != link.largest {
			t.Errorf("got %+v after %v, and sent %+v", stats, time.Since(began), link)
		}
	})
}
