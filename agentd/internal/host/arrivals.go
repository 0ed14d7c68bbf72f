package host

import (
	"iter"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec"
)

// arrival is a message as an envelope, or the reason why it is none.
type arrival struct {
	node.Envelope
	revision int64
	err      error
}

func decode(message *bus.Message) arrival {
	packet, err := codec.Unmarshal(message.Phase, message.Body)
	message.Body = nil // a table is not held twice while it is being used
	from, to := codec.Address{Agent: message.From, Variable: packet.From}, codec.Address{Agent: message.To, Variable: packet.To}
	return arrival{node.Envelope{From: from, To: to, Message: packet.Message, Stamp: packet.Stamp}, packet.Revision, err}
}

func decodeInTurn(messages []bus.Message) iter.Seq[arrival] {
	return func(yield func(arrival) bool) {
		for i := range messages {
			if !yield(decode(&messages[i])) {
				return
			}
		}
	}
}

// decodeAhead is decodeInTurn with the work on another goroutine, which has ended when the loop has.
func decodeAhead(messages []bus.Message, spare spareLots[arrival]) iter.Seq[arrival] {
	return func(yield func(arrival) bool) {
		decoded := make(chan []arrival, handOvers)
		go func() {
			defer close(decoded)
			for some := range slices.Chunk(messages, handOver) {
				decoded <- slices.AppendSeq(spare.take(), decodeInTurn(some))
			}
		}()
		wanted := true
		for lot := range decoded {
			for i := 0; i < len(lot) && wanted; i++ {
				wanted = yield(lot[i])
				lot[i] = arrival{}
			}
			spare.giveBack(lot)
		}
	}
}
