package codec

import (
	"bytes"
	"errors"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// fillAtRandom favours empty values, and the numbers and lengths at which msgpack changes its form.
func fillAtRandom(random *rand.Rand, value reflect.Value) {
	if value.Kind() != reflect.Struct && random.IntN(4) == 0 {
		return
	}
	length := []int{0, 1, 2, 15, 16, 31, 32, 255, 256}[random.IntN(9)]
	if random.IntN(200) == 0 {
		length = 1<<16 - random.IntN(2)
	}
	switch value.Kind() {
	case reflect.Pointer:
		value.Set(reflect.New(value.Type().Elem()))
		fillAtRandom(random, value.Elem())
	case reflect.Struct:
		for i := range value.NumField() {
			fillAtRandom(random, value.Field(i))
		}
	case reflect.Slice:
		if value.Type().Elem().Kind() == reflect.Uint8 {
			value.SetBytes(bytes.Repeat([]byte{byte(random.Int())}, length))
			return
		}
		length %= 17
		value.Set(reflect.MakeSlice(value.Type(), length, length))
		for i := range length {
			fillAtRandom(random, value.Index(i))
		}
	case reflect.String:
		value.SetString(strings.Repeat("x", length))
	case reflect.Bool:
		value.SetBool(true)
	default:
		edge := int64(1) << []int{0, 5, 7, 8, 15, 16, 31, 32, 63}[random.IntN(9)]
		value.SetInt(edge*(1-2*random.Int64N(2)) + random.Int64N(3) - 1)
	}
}

func TestGeneratedCodeAgreesWithReflection(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	messages := []Message{&Value{Values: make([]int64, 1<<16-1)}, &Value{Values: make([]int64, 1<<16)}}
	for _, key := range slices.Sorted(maps.Keys(emptyMessages)) {
		for range 100 {
			message := emptyMessages[key]()
			fillAtRandom(random, reflect.ValueOf(message).Elem())
			messages = append(messages, message)
		}
	}
	for _, message := range messages {
		packet := Packet{From: "x1", To: "x2", Message: message}
		want, err := marshalByReflection(packet)
		if got := Append([]byte("before"), packet); err != nil || string(got) != "before"+string(want) {
			t.Fatalf("%T is written as\n%.200x, and by reflection as\n%.200x (%v)", message, got[len("before"):], want, err)
		}
		if size := len(message.appendTo(nil)); size > message.maxSize() {
			t.Fatalf("%T has %d bytes, and promised at most %d", message, size, message.maxSize())
		}
		if err := compareReaders(t, Phase(message), want); err != nil {
			t.Fatalf("%T: %v", message, err)
		}
	}
}

// compareReaders returns the error of Unmarshal.
func compareReaders(t *testing.T, phase string, body []byte) error {
	t.Helper()
	if got, want := checkStructure(body), scanStructure(body); (got == nil) != (want == nil) {
		t.Fatalf("the structure of %.200x: got %v, want %v", body, got, want)
	}
	got, err := Unmarshal(phase, body)
	want, wantErr := unmarshalByReflection(phase, body)
	switch {
	case err != nil && !errors.Is(err, ErrMalformed):
		t.Fatalf("%.200x: %v is not ErrMalformed", body, err)
	case errors.Is(err, errListAsMap): // the library would match the elements to the fields by their order
	case (err == nil) != (wantErr == nil):
		t.Fatalf("%.200x: got %v, want %v", body, err, wantErr)
	case !reflect.DeepEqual(got, want) && !repeatsAKey(msgpack.NewDecoder(bytes.NewReader(body))):
		t.Fatalf("%.200x: got %+v, want %+v", body, got.Message, want.Message)
	}
	return err
}

// repeatsAKey reads a well-formed value. The protocol does not say what a repeated key means.
func repeatsAKey(decoder *msgpack.Decoder) (repeats bool) {
	switch code, _ := decoder.PeekCode(); {
	case msgpcode.IsFixedMap(code), code == msgpcode.Map16, code == msgpcode.Map32:
		seen := map[string]bool{}
		for count, _ := decoder.DecodeMapLen(); count > 0; count-- {
			var key string
			raw, _ := decoder.DecodeRaw()
			_ = msgpack.Unmarshal(raw, &key) // one that is no text is within a skipped value
			repeats = repeatsAKey(decoder) || repeats || seen[key]
			seen[key] = true
		}
	case msgpcode.IsFixedArray(code), code == msgpcode.Array16, code == msgpcode.Array32:
		for count, _ := decoder.DecodeArrayLen(); count > 0; count-- {
			repeats = repeatsAKey(decoder) || repeats
		}
	default:
		_ = decoder.Skip()
	}
	return repeats
}

func TestDamagedBodiesAreReadAsByReflection(t *testing.T) {
	packets, bodies := everyPacket(t)
	codes := []byte{0, 0x80, 0x81, 0x90, 0x91, 0xa0, 0xc0, 0xc1, 0xc3, 0xc4, 0xca, 0xcf, 0xd0, 0xd4, 0xdc, 0xde, 0xff}
	for i, body := range bodies {
		phase := Phase(packets[i].Message)
		for at := range body {
			if compareReaders(t, phase, body[:at]) == nil {
				t.Fatalf("%x was accepted without its end", body)
			}
			for _, code := range codes {
				damaged := slices.Clone(body)
				damaged[at] = code
				_ = compareReaders(t, phase, damaged)
			}
		}
	}
}

func TestOtherLibrariesFormsAreRead(t *testing.T) {
	const start = "\x83\xa4from\xa1a\xa2to\xa1b"
	for body, want := range map[string]Message{
		"\xa7settled\x90":                                           &Settled{},
		"\xa7settled\xc0":                                           &Settled{},
		"\xa6domain\x81\xa4live\xa1\x07":                            &Domain{Live: []byte{7}},
		"\xa5total\xde\x00\x01\xc4\x04cost\xd9\x011":                &Total{Cost: "1"},
		"\xa5layer\x81\xa5depth\xd2\x00\x00\x00\x03":                &Layer{Depth: 3},
		"\xa5layer\x81\xa3new" + strings.Repeat("\x91", 6) + "\x00": &Layer{},
	} {
		if got, err := Unmarshal(Phase(want), []byte(start+body)); err != nil || !reflect.DeepEqual(got.Message, want) {
			t.Errorf("%x: got %+v, %v", body, got.Message, err)
		}
	}
	if _, err := Unmarshal(PhaseTree, []byte(start+"\xa5layer\x81\xa3new"+strings.Repeat("\x91", 7)+"\x00")); !errors.Is(err, errNesting) {
		t.Errorf("nine levels under an unknown key: got %v", err)
	}
}

func TestAPacketIsWrittenWithOneAllocationAtMost(t *testing.T) {
	table := Table{Cells: Column{Width: 1, Bytes: make([]byte, 1<<20)}, Levels: [][]byte{make([]byte, 1<<16)}}
	packet := Packet{From: "a", To: "b", Message: &Util{Tables: []Table{table, table, table}}}
	var body []byte
	if got := testing.AllocsPerRun(10, func() { body = Append(nil, packet) }); got != 1 {
		t.Errorf("%v allocations with no buffer", got)
	}
	if got := testing.AllocsPerRun(10, func() { Append(body[:0], packet) }); got != 0 {
		t.Errorf("%v allocations with a buffer", got)
	}
}

func FuzzGeneratedCodeAgainstReflection(f *testing.F) {
	packets, bodies := everyPacket(f)
	for i, packet := range packets {
		f.Add(Phase(packet.Message), bodies[i])
	}
	f.Fuzz(func(t *testing.T, phase string, body []byte) {
		if compareReaders(t, phase, body) != nil {
			return
		}
		packet, _ := Unmarshal(phase, body)
		if want, err := marshalByReflection(packet); err != nil || !bytes.Equal(Append(nil, packet), want) {
			t.Fatalf("got %x, want %x (%v)", Append(nil, packet), want, err)
		}
	})
}

func BenchmarkSmallPacket(b *testing.B) {
	packet := Packet{From: "x1234", To: "x5678", Message: &Echo{Candidate: "x42", Nodes: 300, Constraints: 700, Magnitude: 70_000, Memory: 1 << 30}}
	body := Append(nil, packet)
	for _, c := range []struct {
		name string
		run  func()
	}{
		{"write/generated", func() { body = Append(body[:0], packet) }},
		{"write/reflection", func() { _, _ = marshalByReflection(packet) }},
		{"read/generated", func() { _, _ = Unmarshal(PhaseElect, body) }},
		{"read/reflection", func() { _, _ = unmarshalByReflection(PhaseElect, body) }},
	} {
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				c.run()
			}
		})
	}
}
