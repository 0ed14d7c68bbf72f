package bus

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/vmihailenco/msgpack/v5"
)

var sampleEnvelopes = map[string]Envelope{
	"map[attempt:300 body:map[to:x] phase:value seq:1 v:1]":                     {Attempt: 300, Seq: 1, Phase: "value", Body: []byte("\x81\xa2to\xa1x")},
	"map[attempt:1 chunk:[7 8] offset:70000 phase:util seq:200 size:70002 v:1]": {Attempt: 1, Seq: 200, Phase: "util", Chunk: []byte{7, 8}, Size: 70_002, Offset: 70_000},
	"map[attempt:1099511627776 gap:true phase:ack seq:0 v:1 window:5]":          {Attempt: 1 << 40, Phase: PhaseAck, Window: 5, Gap: true},
}

func TestStockLibraryReadsAndWritesEnvelopes(t *testing.T) {
	for want, envelope := range sampleEnvelopes {
		var decoded map[string]any
		if err := msgpack.Unmarshal(envelope.Append(nil), &decoded); err != nil || fmt.Sprint(decoded) != want {
			t.Errorf("decoded %v, %v; want %s", decoded, err, want)
		}
		decoded["later"], decoded["v"] = []any{1.5, nil, map[string]any{"deep": -3}}, int64(1)
		for range 20 { // the library writes a map's keys in random order
			if parsed, err := ParseEnvelope(must(msgpack.Marshal(decoded))(t)); err != nil || !reflect.DeepEqual(parsed, envelope) {
				t.Fatalf("parsed %+v, %v; want %+v", parsed, err, envelope)
			}
		}
	}
}

func TestMalformedEnvelopesAreRefused(t *testing.T) {
	for name, change := range map[string]map[string]any{
		"no version":         {"v": nil},
		"negative number":    {"seq": int8(-100)},
		"number zero":        {"seq": 0},
		"escapes in a phase": {"phase": "\x1b[2J"},
		"empty chunk":        {"chunk": []byte{}},
		"chunk past the end": {"offset": 2},
		"offset that wraps":  {"offset": uint64(1<<64 - 1)},
		"chunk and body":     {"body": 1},
		"chunk with no size": {"size": nil},
	} {
		fields := map[string]any{"v": 1, "seq": 1, "phase": "util", "size": 3, "chunk": []byte{1, 2}}
		must(ParseEnvelope(must(msgpack.Marshal(fields))(t)))(t)
		for key, value := range change {
			if fields[key] = value; value == nil {
				delete(fields, key)
			}
		}
		if _, err := ParseEnvelope(must(msgpack.Marshal(fields))(t)); !errors.Is(err, ErrMalformed) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

// FuzzEnvelope feeds a sequence of payloads, each led by its length, to the parser and to a real endpoint's inbox.
func FuzzEnvelope(f *testing.F) {
	var all []byte
	for _, envelope := range append(slices.Collect(maps.Values(sampleEnvelopes)),
		Envelope{Attempt: 1, Seq: 1, Phase: "util", Chunk: []byte{0xc4}, Size: 3},
		Envelope{Attempt: 1, Seq: 2, Phase: "util", Chunk: []byte{1, 2}, Size: 3, Offset: 1},
		Envelope{Attempt: 1, Seq: 3, Phase: "util", Chunk: []byte{1}, Size: 1 << 29},
	) {
		payload := envelope.Append(nil)
		all = append(append(all, byte(len(payload))), payload...)
		f.Add(append([]byte{byte(len(payload))}, payload...))
	}
	f.Add(all)
	conn := dial(f, startServer(f, ServerConfig{}))
	f.Fuzz(func(t *testing.T, input []byte) {
		var lender room
		endpoint := &Endpoint{conn: conn, config: Config{Attempt: 1, MaxMessage: DefaultMaxMessage, Counters: new(Counters)}, failed: make(chan struct{})}
		endpoint.ticking.Store(true) // it has no timer
		endpoint.in.init(endpoint, &lender)
		endpoint.out.init(endpoint)
		endpoint.Send(Message{From: "b", To: "a", Phase: "util", Body: []byte{1}})
		for rest := input; len(rest) > 0; {
			payload := rest[1:min(len(rest), 1+int(rest[0]))]
			rest = rest[1+len(payload):]
			envelope, err := ParseEnvelope(payload)
			if err != nil {
				continue
			}
			again := must(ParseEnvelope(envelope.Append(nil)))(t)
			if again.Seq != envelope.Seq || again.Size != envelope.Size || !bytes.Equal(again.Body, envelope.Body) || !bytes.Equal(again.Chunk, envelope.Chunk) {
				t.Fatalf("%+v came back as %+v", envelope, again)
			}
			endpoint.handle(&nats.Msg{Subject: "b.a." + envelope.Phase, Data: payload})
		}
		for _, stream := range endpoint.in.streams {
			if held := cap(stream.partial.Body); held > claimFactor*len(input) {
				t.Fatalf("%d bytes made the endpoint hold %d", len(input), held)
			}
		}
		if endpoint.in.close(); lender.lent.Load() != 0 {
			t.Fatalf("%d bytes are still lent", lender.lent.Load())
		}
	})
}
