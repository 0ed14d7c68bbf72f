package node

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/codec/problemfile"
)

// A transcript is a problem file, a line "solve" with settings, a line "----", and then every message of that run in
// the order in which it was sent. testdata/README.md explains how to read one.

var rewrite = flag.Bool("rewrite", false, "write the transcripts again from what the nodes now send")

func TestTranscripts(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(paths) == 0 {
		t.Fatal("no transcripts: ", err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			file, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			input, want, _ := strings.Cut(string(file), "----\n")
			got := transcribe(t, input)
			if !*rewrite {
				expectSameLines(t, strings.Count(input, "\n")+2, got, want)
			} else if err := os.WriteFile(path, []byte(input+"----\n"+got), 0o644); err != nil {
				t.Fatal(err)
			}
		})
	}
}

func expectSameLines(t *testing.T, firstLine int, got, want string) {
	gotLines, wantLines := strings.Split(got+"(the end)", "\n"), strings.Split(want+"(the end)", "\n")
	for i := range min(len(gotLines), len(wantLines)) {
		if gotLines[i] != wantLines[i] {
			t.Fatalf("line %d differs; if that is meant, run with -rewrite\n got: %s\nwant: %s", firstLine+i, gotLines[i], wantLines[i])
		}
	}
}

func transcribe(t *testing.T, input string) string {
	text, settings, _ := strings.Cut(input, "\nsolve ")
	problem, err := problemfile.Load([]string{"-"}, problemfile.Options{Stdin: strings.NewReader(text)})
	if err != nil {
		t.Fatal(err)
	}
	w := newNetwork(t, problem, parseSetup(t, settings))
	w.inOrder = true
	var out strings.Builder
	w.tap = func(e Envelope) {
		kind := strings.ToLower(reflect.TypeOf(e.Message).Elem().Name())
		line := fmt.Sprintf("%-7s %s -> %s  %s %s", codec.Phase(e.Message), e.From.Variable, e.To.Variable, kind, fields(reflect.ValueOf(e.Message).Elem()))
		fmt.Fprintln(&out, strings.TrimSpace(line))
	}
	outcome := w.run()
	fmt.Fprintf(&out, "\n%s", outcome.Status)
	if outcome.Cost != nil {
		fmt.Fprintf(&out, ": cost %s", outcome.Cost)
	}
	for _, name := range slices.Sorted(maps.Keys(outcome.Assignment)) {
		fmt.Fprintf(&out, ", %s = %s", name, outcome.Assignment[name])
	}
	if outcome.Reason != "" {
		fmt.Fprintf(&out, ": %s", outcome.Reason)
	}
	return out.String() + "\n"
}

func parseSetup(t *testing.T, settings string) (s setup) {
	s.version = 1
	for _, word := range strings.Fields(settings) {
		key, value, _ := strings.Cut(word, "=")
		var err error
		switch key {
		case "algorithm":
			s.algorithm = value
		case "root":
			s.root = value
		case "version":
			s.version, err = strconv.ParseInt(value, 10, 64)
		case "memory":
			s.budget, err = strconv.ParseInt(value, 10, 64)
		default:
			t.Fatalf("unknown setting %q", word)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return s
}

// fields shows all that a message puts on the wire. Unlike codec.Describe, it cuts nothing short and spells out tables.
func fields(message reflect.Value) string {
	var shown []string
	for i := range message.NumField() {
		name, option, _ := strings.Cut(message.Type().Field(i).Tag.Get("msgpack"), ",")
		if field := message.Field(i); option == "" || !field.IsZero() {
			shown = append(shown, name+"="+show(field))
		}
	}
	return strings.Join(shown, " ")
}

func show(value reflect.Value) string {
	switch v := value.Interface().(type) {
	case codec.Address:
		return v.Variable
	case codec.Column:
		return showColumn(v)
	case []byte:
		return showBits(v)
	case string:
		if strings.Contains(v, " ") {
			return strconv.Quote(v)
		}
	}
	switch value.Kind() {
	case reflect.Pointer:
		return show(value.Elem())
	case reflect.Struct:
		return "{" + fields(value) + "}"
	case reflect.Slice:
		elements := make([]string, value.Len())
		for i := range elements {
			elements[i] = show(value.Index(i))
		}
		return "[" + strings.Join(elements, " ") + "]"
	default:
		return fmt.Sprint(value)
	}
}

func showColumn(column codec.Column) string {
	cells := table.Cells{Width: int(column.Width), Bytes: column.Bytes}
	numbers := make([]string, len(cells.Bytes)/cells.Width)
	for i := range numbers {
		numbers[i] = strconv.FormatInt(cells.At(i), 10)
		if cells.At(i) == table.Infinite {
			numbers[i] = "x"
		}
	}
	return "[" + strings.Join(numbers, " ") + "]"
}

// showBits lists the set bits of each byte, which in these small problems is one bit set or one row of a matrix.
func showBits(data []byte) string {
	rows := make([]string, len(data))
	for i, b := range data {
		for bit := range 8 {
			if b>>bit&1 != 0 {
				rows[i] += strconv.Itoa(bit)
			}
		}
	}
	return "<" + strings.Join(rows, "|") + ">"
}
