package source

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func encoded(t testing.TB, scheme encoding.Encoding, text string) string {
	raw, err := scheme.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return raw
}

func zipped(t testing.TB, text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	if _, err := io.WriteString(w, text); err != nil || w.Close() != nil {
		t.Fatal("cannot compress")
	}
	return out.String()
}

type saved struct{ raw, text, warning string }

func savedForms(t testing.TB) map[string]saved {
	const text, russian, kanji = "name: x\nvalue: été €\n", `<?xml version="1.0" encoding="windows-1251"?><a>свет</a>`, "# coding: shift_jis\n温度"
	return map[string]saved{
		"UTF-8 mark":     {raw: byteOrderMark + text, text: text},
		"joined files":   {raw: text + byteOrderMark + text, text: text + text},
		"CRLF":           {raw: strings.ReplaceAll(text, "\n", "\r\n"), text: text},
		"CR":             {raw: strings.ReplaceAll(text, "\n", "\r"), text: text},
		"DOS end":        {raw: text + "\x1a", text: text},
		"UTF-16LE":       {raw: encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), text), text: text},
		"UTF-16BE bare":  {raw: encoded(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), text), text: text},
		"UTF-32LE":       {raw: encoded(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), text), text: text},
		"gzipped UTF-16": {raw: zipped(t, encoded(t, unicode.UTF16(unicode.BigEndian, unicode.UseBOM), text)), text: text},
		"declared":       {raw: encoded(t, charmap.Windows1251, russian), text: russian},
		"stale claim":    {raw: russian, text: russian},
		"comment":        {raw: encoded(t, japanese.ShiftJIS, kanji), text: kanji},
		"stray byte":     {raw: text + "caf\xe9", text: text + "café", warning: "f:3: the file is not UTF-8"},
		"guessed":        {raw: encoded(t, charmap.Windows1252, text), text: text, warning: "f:2: the file is not UTF-8"},
	}
}

func TestSavedFormsGiveTheSameText(t *testing.T) {
	for name, form := range savedForms(t) {
		warning := ""
		file, err := Read("f", strings.NewReader(form.raw), func(message string) { warning, _, _ = strings.Cut(message, ",") })
		if err != nil || file.Text != form.text || warning != form.warning {
			t.Errorf("%s: got %q, the warning %q and the error %v", name, file.Text, warning, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for raw, want := range map[string]string{
		zipped(t, "some text")[:15]: "f: the gzip data is cut short",
		"PK\x03\x04...":             "unpack it",
		"text\nand \x00 more":       "f:2: this is not a text file",
		strings.Repeat(zipped(t, strings.Repeat(" ", 1<<20)), MaxBytes>>20+1): "limit of 256 MiB",
	} {
		if _, err := Read("f", strings.NewReader(raw), nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v; want %q in it", err, want)
		}
	}
	path := filepath.Join(t.TempDir(), "large")
	if os.WriteFile(path, nil, 0o600) != nil || os.Truncate(path, MaxBytes+1) != nil {
		t.Fatal("cannot make a large file")
	}
	if _, err := Open(path, nil); err == nil || !strings.Contains(err.Error(), "limit") {
		t.Errorf("a large file gives %v", err)
	}
}

func TestLikely(t *testing.T) {
	known := slices.Values([]string{"default", "type", "constraints", "x"})
	for word, want := range map[string]string{"defualt": "default", "tpye": "type", "Constraint": "constraints", "colour": "", "y": ""} {
		if got := Likely(word, known); got != want {
			t.Errorf("%q is taken for %q, want %q", word, got, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, form := range savedForms(f) {
		f.Add(form.raw)
	}
	f.Fuzz(func(t *testing.T, raw string) {
		file, err := Read("f", strings.NewReader(raw), func(string) {})
		if err == nil && (!utf8.ValidString(file.Text) || strings.ContainsAny(file.Text, "\r\x00")) {
			t.Errorf("the text is %q", file.Text)
		}
	})
}
