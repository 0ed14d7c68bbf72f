package host

import (
	"bytes"
	"reflect"
	"strconv"
	"testing"

	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/codec"
)

// Blocks are shared, so a fault would show as one message written over another.
func TestMessagesOfAllSizesArriveUnchanged(t *testing.T) {
	var p post
	link := new(testLink)
	var want []node.Envelope
	for i := range 4000 {
		size := 1 + i%40
		if i%7 == 1 {
			size = 3 * i
		}
		name := strconv.Itoa(i)
		want = append(want, node.Envelope{
			From: codec.Address{Agent: "a", Variable: name}, To: codec.Address{Agent: name, Variable: name},
			Message: &codec.Domain{Live: bytes.Repeat([]byte{byte(i)}, size)},
		})
		p.send(link, want[i], codec.PhaseArc, 0)
	}
	for i := range want {
		if got := decode(&link.sent[i]); got.err != nil || !reflect.DeepEqual(got.Envelope, want[i]) {
			t.Fatalf("message %d: got %.200v", i, got)
		}
	}
}
