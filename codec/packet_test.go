package codec

import (
	"bytes"
	"maps"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/vmihailenco/msgpack/v5"
)

// fillIn gives every field a value, so that a round trip cannot pass by leaving fields out.
func fillIn(value reflect.Value) {
	switch value.Kind() {
	case reflect.Pointer:
		value.Set(reflect.New(value.Type().Elem()))
		fillIn(value.Elem())
	case reflect.Struct:
		for i := range value.NumField() {
			fillIn(value.Field(i))
		}
	case reflect.Slice:
		value.Set(reflect.MakeSlice(value.Type(), 2, 2))
		fillIn(value.Index(0))
		fillIn(value.Index(1))
	case reflect.String:
		value.SetString("X1.é")
	case reflect.Bool:
		value.SetBool(true)
	case reflect.Uint8:
		value.SetUint(200)
	default:
		value.SetInt(-1 << 40)
	}
}

func everyPacket(t testing.TB) (packets []Packet, bodies [][]byte) {
	for _, key := range slices.Sorted(maps.Keys(emptyMessages)) {
		packet := Packet{From: "x1", To: "x2", Message: emptyMessages[key]()}
		fillIn(reflect.ValueOf(packet.Message).Elem())
		body, err := Marshal(packet)
		if err != nil || packet.Message.kind().key != key {
			t.Fatalf("%s: %v", key, err)
		}
		packets, bodies = append(packets, packet), append(bodies, body)
	}
	return packets, bodies
}

func TestEveryMessageReadsBackWithOursAndAStockDecoder(t *testing.T) {
	packets, bodies := everyPacket(t)
	for i, want := range packets {
		if got, err := Unmarshal(Phase(want.Message), bodies[i]); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%T read back as %+v, %v", want.Message, got.Message, err)
		}
		var stock map[string]any
		if err := msgpack.Unmarshal(bodies[i], &stock); err != nil || stock["from"] != "x1" || stock[want.Message.kind().key] == nil {
			t.Errorf("%T: a stock decoder sees %v, %v", want.Message, stock, err)
		}
	}
}

func TestHostileBodiesAreRefused(t *testing.T) {
	const start = "\x83\xa4from\xa1a\xa2to\xa1b\xa5value\x81\xa6values"
	for name, body := range map[string]string{
		"empty":                 "",
		"a huge list":           start + "\xdd\xff\xff\xff\xff",
		"huge bytes":            start + "\xc6\xff\xff\xff\xff",
		"a long list of nils":   start + "\xdd\x00\x10\x00\x00" + strings.Repeat("\xc0", 1<<20),
		"deep nesting":          start + strings.Repeat("\x91", 100) + "\x00",
		"a wrapping integer":    start + "\x91\xcf\xff\xff\xff\xff\xff\xff\xff\xff",
		"a float":               start + "\x91\xca\x00\x00\x00\x00",
		"trailing bytes":        start + "\x90\x00",
		"text for a list":       start + "\xa1x",
		"no message":            "\x82\xa4from\xa1a\xa2to\xa1b",
		"another phase's":       "\x83\xa4from\xa1a\xa2to\xa1b\xa6survey\x80",
		"two messages together": "\x84\xa4from\xa1a\xa2to\xa1b\xa5value\x80\xa5value\x80",
	} {
		if _, err := Unmarshal(PhaseValue, []byte(body)); err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
	if _, err := Unmarshal(PhaseValue, []byte("\x84\xa3new\x01"+start[1:]+"\x91\x01")); err != nil {
		t.Errorf("a key of a later version was refused: %v", err)
	}
}

func TestDescribeKeepsNamesOnOneLine(t *testing.T) {
	body, err := Marshal(Packet{From: "a\n\x1b[2Jb", To: "x2", Message: &Value{Values: []int64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10}}})
	if got, want := Describe(PhaseValue, body), `"a\n\x1b[2Jb" -> x2 value values=[1 2 3 4 5 6 7 8 and 2 more]`; err != nil || got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func FuzzUnmarshal(f *testing.F) {
	packets, bodies := everyPacket(f)
	for i, packet := range packets {
		f.Add(Phase(packet.Message), bodies[i])
	}
	f.Fuzz(func(t *testing.T, phase string, body []byte) {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		packet, err := Unmarshal(phase, body)
		if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > uint64(1<<20+300*len(body)) {
			t.Fatalf("%d bytes made the decoder allocate %d", len(body), after.TotalAlloc-before.TotalAlloc)
		}
		if line := Describe(phase, body); strings.ContainsAny(line, "\n\r\x1b") {
			t.Fatalf("the description %q has a control character", line)
		}
		if err != nil {
			return
		}
		first, _ := Marshal(packet)
		again, err := Unmarshal(phase, first)
		if err != nil {
			t.Fatal(err)
		}
		if second, _ := Marshal(again); !bytes.Equal(first, second) {
			t.Fatalf("%x became %x", first, second)
		}
	})
}
