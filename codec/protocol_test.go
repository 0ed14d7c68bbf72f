package codec

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"

	"github.com/cecdpop/cecdpop/bus"
)

const protocolPage = "../docs/protocol.md"

// A sample is a label, which is its phase, "presence" or "envelope", then a line like JSON, and then lines of hex.
var (
	fileSample = regexp.MustCompile(`\n(\w+)\n(\{.+)\n((?:[0-9a-f]+\n)+)`)
	pageSample = regexp.MustCompile("```text (\\w+)\n(.+)\n([0-9a-f\n]+)```")
)

func readText(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

func TestEachMessageHasATrueSample(t *testing.T) {
	sampled := checkSamples(t, "testdata/samples.txt", fileSample)
	for _, kind := range append(slices.Collect(maps.Keys(emptyMessages)), PhasePresence, "envelope") {
		if !sampled[kind] {
			t.Errorf("there is no sample of %s", kind)
		}
	}
}

func TestTheProtocolPagesSamplesAreTrue(t *testing.T) {
	if len(checkSamples(t, protocolPage, pageSample)) == 0 {
		t.Error("found no sample")
	}
}

// checkSamples compares a file's samples with the encoders, and returns their kinds.
func checkSamples(t *testing.T, path string, pattern *regexp.Regexp) map[string]bool {
	sampled := map[string]bool{}
	for _, sample := range pattern.FindAllStringSubmatch(readText(t, path), -1) {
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
	return sampled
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

// spell writes the next value as a sample does, with the keys in the order of the bytes.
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

// The page leaves the types of these files, and these fields of the others, to their comments.
var (
	optionalFiles  = []string{"anytime.go", "cycles.go", "live.go", "revisions.go", "sums.go"}
	optionalFields = strings.Fields(`Echo.Version Echo.Gap Echo.Hinted Echo.Priced Echo.Supported Shape.Hidden Shape.Sensors Plan.Order
		Frame.Weight Query.Budget Result.Cause Result.Switching Presence.Follows Presence.Live Presence.Stop
		Presence.Verdict Presence.Settlement Presence.Values Presence.Memento Presence.Reminder`)
)

func TestEachKeyIsExplainedOnTheProtocolPageOrInItsComment(t *testing.T) {
	prose := pageSample.ReplaceAllString(readText(t, protocolPage), "")
	onPage := func(key string) bool {
		return strings.Contains(prose, "`"+key+"`") || strings.Contains(prose, `"`+key+`":`)
	}
	declared := declarations(t)
	var check func(reflect.Type)
	check = func(message reflect.Type) {
		for message.Kind() == reflect.Pointer || message.Kind() == reflect.Slice {
			message = message.Elem()
		}
		if message.Kind() != reflect.Struct {
			return
		}
		source := declared[message.Name()]
		for field := range message.Fields() {
			name := message.Name() + "." + field.Name
			key, _, _ := strings.Cut(field.Tag.Get("msgpack"), ",")
			switch optional := source.optional || slices.Contains(optionalFields, name); {
			case optional && !slices.Contains(source.words, field.Name):
				t.Errorf("no comment on its type explains %s", name)
			case !optional && !onPage(key):
				t.Errorf("the page does not explain the key %q of %s", key, name)
			}
			check(field.Type)
		}
	}
	check(reflect.TypeFor[Presence]())
	for key, empty := range emptyMessages {
		message := reflect.TypeOf(empty()).Elem()
		if !declared[message.Name()].optional && !onPage(key) {
			t.Errorf("the page does not explain the message %q", key)
		}
		check(message)
	}
	for _, file := range optionalFiles {
		if !strings.Contains(prose, "(../codec/"+file+")") {
			t.Errorf("the page does not link to %s", file)
		}
	}
}

// declaration has the words of the comments on a type and on its fields.
type declaration struct {
	words    []string
	optional bool
}

func declarations(t *testing.T) map[string]declaration {
	paths, _ := filepath.Glob("*.go") // fails only for a bad pattern
	declared := map[string]declaration{}
	for _, path := range paths {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ParseComments)
		if err != nil {
			t.Fatal(err)
		}
		for _, top := range file.Decls {
			group, ok := top.(*ast.GenDecl)
			if !ok || group.Tok != token.TYPE {
				continue
			}
			spec := group.Specs[0].(*ast.TypeSpec)
			words := commentWords(group)
			if base, ok := spec.Type.(*ast.Ident); ok { // as in "type Move Sweep"
				words = append(words, declared[base.Name].words...)
			}
			declared[spec.Name.Name] = declaration{words, slices.Contains(optionalFiles, path)}
		}
	}
	return declared
}

func commentWords(root ast.Node) (words []string) {
	for node := range ast.Preorder(root) {
		if comment, ok := node.(*ast.Comment); ok {
			words = append(words, strings.FieldsFunc(comment.Text, func(r rune) bool { return !unicode.IsLetter(r) })...)
		}
	}
	return words
}
