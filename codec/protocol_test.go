package codec

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"maps"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"

	"github.com/cecdpop/cecdpop/bus"
)

// A sample is a block labelled with its phase, "presence" or "envelope": a line like JSON, then lines of hex.
var samplePattern = regexp.MustCompile("```text (\\w+)\n(.+)\n([0-9a-f\n]+)```")

func protocolPage(t *testing.T) string {
	page, err := os.ReadFile("../docs/protocol.md")
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(page), "\r\n", "\n")
}

func TestTheProtocolPageHasATrueSampleOfEachMessage(t *testing.T) {
	sampled := map[string]bool{}
	for _, sample := range samplePattern.FindAllStringSubmatch(protocolPage(t), -1) {
		label, text := sample[1], sample[2]
		body, err := hex.DecodeString(strings.ReplaceAll(sample[3], "\n", ""))
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		if spelt := spell(t, msgpack.NewDecoder(bytes.NewReader(body))); spelt != text {
			t.Errorf("the bytes of\n%s\nsay\n%s", text, spelt)
		}
		kind, written, err := readAndWrite(label, body)
		if err != nil || !bytes.Equal(written, body) {
			t.Errorf("%s\nis written as\n%x (%v)", text, written, err)
		}
		sampled[kind] = true
	}
	for _, kind := range append(slices.Collect(maps.Keys(emptyMessages)), PhasePresence, "envelope") {
		if !sampled[kind] {
			t.Errorf("there is no sample of %s", kind)
		}
	}
}

func readAndWrite(label string, body []byte) (kind string, written []byte, err error) {
	switch label {
	case PhasePresence:
		presence, err := UnmarshalPresence(body)
		return label, MarshalPresence(presence), err
	case "envelope":
		envelope, err := bus.ParseEnvelope(body)
		return label, envelope.Append(nil), err
	}
	packet, err := Unmarshal(label, body)
	if err != nil {
		return "", nil, err
	}
	written, err = Marshal(packet)
	return packet.Message.kind().key, written, err
}

// spell writes the next value as the page does, with the keys in the order of the bytes.
func spell(t *testing.T, decoder *msgpack.Decoder) string {
	var members []string
	switch code, _ := decoder.PeekCode(); {
	case msgpcode.IsFixedMap(code):
		for count, _ := decoder.DecodeMapLen(); count > 0; count-- {
			members = append(members, spell(t, decoder)+": "+spell(t, decoder))
		}
		return "{" + strings.Join(members, ", ") + "}"
	case msgpcode.IsFixedArray(code):
		for count, _ := decoder.DecodeArrayLen(); count > 0; count-- {
			members = append(members, spell(t, decoder))
		}
		return "[" + strings.Join(members, ", ") + "]"
	}
	value, err := decoder.DecodeInterface()
	if err != nil {
		t.Fatal(err)
	}
	switch value.(type) {
	case string:
		return fmt.Sprintf("%q", value)
	case []byte:
		return fmt.Sprintf("<%x>", value)
	default:
		return fmt.Sprint(value)
	}
}

func TestTheProtocolPageExplainsEachKey(t *testing.T) {
	prose := samplePattern.ReplaceAllString(protocolPage(t), "")
	var check func(reflect.Type)
	check = func(message reflect.Type) {
		for message.Kind() == reflect.Pointer || message.Kind() == reflect.Slice {
			message = message.Elem()
		}
		if message.Kind() != reflect.Struct {
			return
		}
		for field := range message.Fields() {
			key, _, _ := strings.Cut(field.Tag.Get("msgpack"), ",")
			if !strings.Contains(prose, "`"+key+"`") && !strings.Contains(prose, `"`+key+`":`) {
				t.Errorf("the page does not explain the key %q of %s", key, message.Name())
			}
			check(field.Type)
		}
	}
	check(reflect.TypeFor[Presence]())
	for _, empty := range emptyMessages {
		check(reflect.TypeOf(empty()))
	}
}
