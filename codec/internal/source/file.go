// Package source turns files, as people save them, into plain text, and words the messages that point into it.
package source

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// MaxBytes is the most that a file may hold, after gzip.
const MaxBytes = 256 << 20

// File is one input: UTF-8 text whose lines end in "\n".
type File struct {
	// Name is what messages call the file.
	Name string
	// Path is empty for standard input.
	Path string
	Text string
	// Warn receives the warnings. It may be nil.
	Warn func(string)
}

// Open reads and decodes the file at path.
func Open(path string, warn func(string)) (*File, error) {
	input, err := os.Open(path)
	if err != nil {
		return nil, Errorf(path, "%w", Cause(err))
	}
	defer func() { _ = input.Close() }()
	file := &File{Name: path, Path: path, Warn: warn}
	var size int64
	if info, err := input.Stat(); err == nil && info.IsDir() {
		return nil, Errorf(path, "this is a folder; name a file in it")
	} else if err == nil {
		size = info.Size()
	}
	return file, file.fill(input, size)
}

// Read reads and decodes a stream.
func Read(name string, input io.Reader, warn func(string)) (*File, error) {
	file := &File{Name: name, Warn: warn}
	return file, file.fill(input, 0)
}

// Cause strips the system call and the path from an error of package os.
func Cause(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return failure.Err
	}
	return err
}

func (f *File) fill(input io.Reader, size int64) error {
	tooLarge := errkind.Mark(dcop.ErrLimit, Errorf(f.Name, "the file passes the limit of %d MiB", MaxBytes>>20))
	if size > MaxBytes {
		return tooLarge
	}
	buffered := bufio.NewReader(input)
	input = buffered
	if magic, _ := buffered.Peek(2); string(magic) == "\x1f\x8b" {
		unzipped, err := gzip.NewReader(buffered)
		if err != nil {
			return Errorf(f.Name, "the gzip data is damaged: %w", err)
		}
		input = unzipped
	}
	raw, err := readAll(io.LimitReader(input, MaxBytes+1), size)
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return Errorf(f.Name, "the gzip data is cut short")
	case err != nil:
		return Errorf(f.Name, "%w", Cause(err))
	case raw == nil:
		return tooLarge
	}
	return f.decode(strings.Join(raw, ""))
}

// readAll returns the input in pieces, so that a stream that is too long is never copied. Then it returns nil.
func readAll(input io.Reader, expected int64) (pieces []string, err error) {
	for total, next := int64(0), max(expected+1, 1<<12); total <= MaxBytes; next = min(2*next, 16<<20) {
		var piece strings.Builder
		piece.Grow(int(next))
		count, err := io.CopyN(&piece, input, next)
		pieces, total = append(pieces, piece.String()), total+count
		if errors.Is(err, io.EOF) && total <= MaxBytes {
			return pieces, nil
		} else if err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
	}
	return nil, nil
}

// Place is a line of a file, and a character in it. Both count from 1, and Column is 0 where it is not known.
type Place struct {
	File         *File
	Line, Column int
}

// Line returns the place of a line, counted from 1.
func (f *File) Line(line int) Place { return Place{File: f, Line: line} }

// Offset returns the place of a byte of the text. It takes time in proportion to the offset.
func (f *File) Offset(offset int) Place {
	before := f.Text[:offset]
	inLine := before[strings.LastIndexByte(before, '\n')+1:]
	return Place{File: f, Line: 1 + strings.Count(before, "\n"), Column: 1 + utf8.RuneCountInString(inLine)}
}

// Below returns the place some lines further down.
func (p Place) Below(lines int) Place { return p.File.Line(p.Line + lines) }

func (p Place) String() string { return fmt.Sprintf("%s:%d", p.File.Name, p.Line) }

// Errorf returns an error that starts with "file:line: ".
func (p Place) Errorf(format string, args ...any) error {
	return &Error{File: p.File.Name, Line: p.Line, Column: p.Column, Err: fmt.Errorf(format, args...)}
}

// Warnf sends a warning that starts with "file:line: ".
func (p Place) Warnf(format string, args ...any) {
	if p.File.Warn != nil {
		p.File.Warn(p.Errorf(format, args...).Error())
	}
}
