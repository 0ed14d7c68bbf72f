package wcsp

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/cecdpop/cecdpop/codec/internal/source"
)

// words walks over a file's words. It skips comments, which run from a '#' that starts a word to the end of the line.
type words struct {
	file  *source.File
	text  string
	start int // of the last word
	next  int
}

// word returns the next word, or "" at the end.
func (w *words) word() string {
	text, at := w.text, w.next
	for at < len(text) {
		if c := text[at]; c <= ' ' {
			at++
		} else if c == '#' {
			comment, _, _ := strings.Cut(text[at:], "\n")
			at += len(comment)
		} else if width := wideSpace(text, at); width > 0 {
			at += width
		} else {
			w.start = at
			break
		}
	}
	start := at
	for at < len(text) && text[at] > ' ' && wideSpace(text, at) == 0 {
		at++
	}
	w.next = at
	return text[start:at]
}

// wideSpace returns the length of the no-break or other Unicode space at text[at], or 0.
func wideSpace(text string, at int) int {
	if text[at] < utf8.RuneSelf {
		return 0
	}
	return spaceWidth(text[at:])
}

func spaceWidth(text string) int {
	if r, width := utf8.DecodeRuneInString(text); unicode.IsSpace(r) {
		return width
	}
	return 0
}

func (w *words) peek() string {
	ahead := *w
	return ahead.word()
}

// integer reads a whole number. What names it in an error.
func (w *words) integer(what string) (int, error) {
	word := w.word()
	n, err := strconv.Atoi(word)
	if err != nil {
		return 0, unexpected(word, what)
	}
	return n, nil
}

// room returns the most words that can follow, so that no count is trusted further than the file backs it.
func (w *words) room() int { return (len(w.text) - w.next + 1) / 2 }

func (w *words) place() source.Place { return w.file.Offset(w.start) }

func unexpected(word, what string) error {
	if word == "" {
		return fmt.Errorf("the file ends where %s should be; it is cut short, or a count is too high", what)
	}
	return fmt.Errorf("%.40q stands where %s should be", word, what)
}
