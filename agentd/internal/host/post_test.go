package host

import (
	"bytes"
	"reflect"
	"strconv"
	"testing"

	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/codec"
)

// Lots and blocks are shared, so a fault would show as one message written over another.
func TestMessagesOfAllSizesPassTheHandOversUnchangedAndInOrder(t *testing.T) {
	link := new(testLink)
	p := newPost(link)
	var want []node.Envelope
	finish := p.inBackground()
	for i := range 4 * handOver * handOvers {
		size := 1 + i%40
		if i%7 == 0 {
			size = 3 * i
		}
		name := strconv.Itoa(i)
		want = append(want, node.Envelope{
			From: codec.Address{Agent: "a", Variable: name}, To: codec.Address{Agent: name, Variable: name},
			Message: &codec.Domain{Live: bytes.Repeat([]byte{byte(i)}, size)},
		})
		p.hurry = i%100 == 0
		p.send(want[i])
	}
	finish()
	count := 0
	for got := range decodeAhead(link.sent, newSpareLots[arrival]()) {
		if got.err != nil || !reflect.DeepEqual(got.Envelope, want[count]) {
			t.Fatalf("message %d: got %.200v", count, got)
		}
		count++
	}
	if count != len(want) {
		t.Errorf("%d of %d messages came", count, len(want))
	}
}
