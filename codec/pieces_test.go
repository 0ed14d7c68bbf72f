package codec

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unsafe"
)

func TestPiecesAreThePacketsBytesAndShareItsLargeTables(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for round := range 100 {
		var large [][]byte
		part := func() []byte {
			data := make([]byte, []int{0, 1, 300, leastPiece - 1, leastPiece, leastPiece + 77}[random.IntN(6)])
			_, _ = rand.NewChaCha8([32]byte{byte(random.Uint32())}).Read(data)
			if len(data) >= leastPiece {
				large = append(large, data)
			}
			return data
		}
		util := &Util{Loose: random.Int64N(2), Tables: make([]Table, random.IntN(4))}
		for i := range util.Tables {
			util.Tables[i] = Table{Scope: []int64{0, 1}, Rows: random.Int64(), Cells: Column{Width: 1, Bytes: part()}}
			for range random.IntN(3) {
				util.Tables[i].Levels = append(util.Tables[i].Levels, part())
			}
		}
		packet := Packet{From: "a", To: "b", Message: util}
		want, pieces := Append(nil, packet), Pieces(packet)
		if (pieces == nil) != (large == nil) || pieces != nil && !bytes.Equal(slices.Concat(pieces...), want) {
			t.Fatalf("round %d: %d pieces for %d large parts are not the packet", round, len(pieces), len(large))
		}
		for i, data := range large {
			if &pieces[2*i+1][0] != &data[0] {
				t.Fatalf("round %d: large part %d was copied", round, i)
			}
		}
		if !bytes.Equal(Append(nil, packet), want) {
			t.Fatalf("round %d: the packet was changed", round)
		}
	}
}

func TestALargeTableIsReadInPlaceAndAligned(t *testing.T) {
	cells := make([]byte, leastPiece)
	_, _ = rand.NewChaCha8([32]byte{}).Read(cells)
	large := Table{Cells: Column{Width: 8, Bytes: cells}, Levels: [][]byte{{1, 2}}}
	for length := range 16 {
		tables := slices.Repeat([]Table{large}, 1+length/8)
		want := Packet{From: strings.Repeat("a", 1+length), To: "b", Message: &Util{Tables: tables, Loose: 3}}
		body := Append(nil, want)
		got, err := UnmarshalInPlace(PhaseUtil, body)
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("a name of %d bytes: the packet differs, with error %v", 1+length, err)
		}
		read := got.Message.(*Util).Tables[0].Cells.Bytes
		clear(body)
		if shared := !bytes.Equal(read, cells); shared != (len(tables) == 1) || uintptr(unsafe.Pointer(&read[0]))%8 != 0 {
			t.Errorf("%d tables: the cells are at %p, and shared is %v", len(tables), read, shared)
		}
	}
}
