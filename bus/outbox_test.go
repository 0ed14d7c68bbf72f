package bus

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"testing"
)

func TestPiecesArriveAsOneBody(t *testing.T) {
	server := startServer(t, ServerConfig{})
	sender := open(t, dial(t, server), Config{Agents: []string{"a"}, MaxMessage: 1 << 20})
	receiver := open(t, dial(t, server), Config{Agents: []string{"b"}})
	data := make([]byte, 1<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	address := Message{From: "a", To: "b", Phase: "util"}
	for _, lengths := range [][]int{{1}, {3, 0, 4}, {40, 200_000, 0}, {0, 64 << 10, 1}, {9, 70_000, 30, 300_000, 5}} {
		var pieces [][]byte
		size := 0
		for _, length := range lengths {
			pieces, size = append(pieces, data[size:size+length]), size+length
		}
		sender.SendPieces(address, pieces)
		if got := receive(t, receiver, 1); len(got) != 1 || !bytes.Equal(got[0].Body, data[:size]) {
			t.Fatalf("pieces of %v bytes arrived as %d messages, the first of %d bytes", lengths, len(got), len(got[0].Body))
		}
	}
	sender.SendPieces(address, [][]byte{data, {0}})
	if err := sender.Err(); !errors.Is(err, ErrTooLarge) {
		t.Errorf("pieces that are too large together: %v", err)
	}
}
