package source

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\ufeff"

func (f *File) decode(raw string) error {
	if strings.HasPrefix(raw, "PK\x03\x04") || strings.HasPrefix(raw, "\xfd7zXZ") || strings.HasPrefix(raw, "BZh9") {
		return Errorf(f.Name, "this is a zip, xz or bzip2 file; unpack it first (gzip is read as it is)")
	}
	scheme, guessedLine := wideEncoding(raw), 0
	if scheme == nil && !utf8.ValidString(raw) {
		raw = strings.TrimPrefix(raw, byteOrderMark)
		scheme = declaredEncoding(raw)
		if scheme == nil {
			raw, guessedLine = guess(raw)
		}
	}
	if scheme != nil {
		var err error
		if raw, err = scheme.NewDecoder().String(raw); err != nil {
			return Errorf(f.Name, "the text cannot be decoded: %w", err)
		}
	}
	// Files that were joined with cat have marks in the middle too.
	raw = strings.ReplaceAll(strings.TrimLeft(raw, byteOrderMark), "\n"+byteOrderMark, "\n")
	if strings.Contains(raw, "\r") {
		raw = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(raw)
	}
	f.Text = strings.TrimRight(raw, "\x1a\x00") // DOS's end-of-file mark, and padding
	if at := strings.IndexByte(f.Text, 0); at >= 0 {
		return f.Offset(at).Errorf("this is not a text file: it holds a zero byte")
	}
	if guessedLine > 0 {
		f.Line(guessedLine).Warnf("the file is not UTF-8, so this is read as Windows-1252; if names look wrong, save it as UTF-8")
	}
	return nil
}

// guess reads text as Windows-1252, and returns the first line that is not UTF-8. In text that is mostly UTF-8,
// as after pasting from another file, it changes only the stray bytes.
func guess(raw string) (text string, line int) {
	isStray := func(at int, r rune) bool { return r == utf8.RuneError && !strings.HasPrefix(raw[at:], "\ufffd") }
	valid, stray := 0, 0
	for at, r := range raw {
		if isStray(at, r) {
			stray++
			if stray == 1 {
				line = 1 + max(strings.Count(raw[:at], "\n"), strings.Count(raw[:at], "\r"))
			}
		} else if r >= utf8.RuneSelf {
			valid++
		}
	}
	var decoded strings.Builder
	decoded.Grow(len(raw) + stray)
	for at, r := range raw {
		if !isStray(at, r) && valid >= stray {
			decoded.WriteRune(r)
			continue
		}
		_, width := utf8.DecodeRuneInString(raw[at:])
		for i := range width {
			decoded.WriteRune(charmap.Windows1252.DecodeByte(raw[at+i]))
		}
	}
	return decoded.String(), line
}

// wideEncoding recognises UTF-16 and UTF-32 by their mark, or by the zero bytes of a first character in ASCII.
func wideEncoding(raw string) encoding.Encoding {
	switch {
	case len(raw) < 4:
		return nil
	case raw[:4] == "\xff\xfe\x00\x00", raw[1:4] == "\x00\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case raw[:4] == "\x00\x00\xfe\xff", raw[:3] == "\x00\x00\x00":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case raw[:2] == "\xff\xfe", raw[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case raw[:2] == "\xfe\xff", raw[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// declaredEncoding returns the code page of an XML declaration or a "# coding: NAME" comment, or nil.
func declaredEncoding(raw string) encoding.Encoding {
	_, rest, found := strings.Cut(raw[:min(len(raw), 200)], "coding")
	words := strings.FieldsFunc(strings.ToLower(rest), func(r rune) bool { return strings.ContainsRune(":=\"'?> \t\r\n", r) })
	if !found || len(words) == 0 || strings.HasPrefix(words[0], "utf") || strings.HasSuffix(words[0], "ascii") {
		return nil
	}
	for _, name := range []string{words[0], strings.Replace(words[0], "cp", "windows-", 1), strings.ReplaceAll(words[0], "-", "")} {
		if scheme, err := ianaindex.IANA.Encoding(name); err == nil && scheme != nil {
			return scheme
		}
	}
	return nil
}
