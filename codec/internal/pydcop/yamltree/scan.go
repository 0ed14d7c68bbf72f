package yamltree

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/cecdpop/cecdpop/codec/internal/source"
)

// maxKeyBytes is below the 1,024 characters within which YAML wants a key's colon.
const maxKeyBytes = 1000

// scanner reads one document of block and flow collections, scalars, anchors and aliases. It declines tabs, tags,
// directives, keys that are not scalars, further documents, anything near a limit, and all that is not valid.
// It also declines no-break spaces and control characters, even in a comment; a key after "?", with an anchor or of
// 1,000 bytes or more; a key with no value inside { } and a pair inside [ ]; a block of text that starts with "|+", an
// indentation digit or an empty line; and rare escapes such as \/.
type scanner struct {
	*tree
	cursor
	text string
	// indent is that of the line that the cursor came to last, or -1 at the end of the text.
	indent int
	depth  int

	isASCII bool
	// counted is the last offset whose column was worked out, so that a long line is counted only once.
	counted, countedColumn int

	anchors map[string]anchor
	// size is that of all nodes so far with their aliases expanded, and added is the aliases' share of it.
	size, added int
	buffer      []byte
}

type cursor struct{ offset, line, lineStart int }

// anchor is a named node. Its size is 0 until it ends.
type anchor struct {
	index uint32
	size  int
}

// declined is the panic that ends a scan. It never leaves the package.
type declined struct{}

func require(sure bool) {
	if !sure {
		panic(declined{})
	}
}

// scan returns a file's one map, or declines.
func scan(file *source.File) (root Node, ok bool) {
	defer func() {
		if failure := recover(); failure != nil && failure != (declined{}) {
			panic(failure)
		}
	}()
	s := &scanner{tree: &tree{file: file}, text: file.Text, cursor: cursor{line: 1}, anchors: map[string]anchor{}}
	s.checkCharacters()
	s.skipEmptyLines()
	if s.atMarker() && s.peek() == '-' {
		s.offset += len("---")
		s.nextLine()
	}
	require(!s.atMarker() && (s.peek() == '{' || s.atKey()))
	s.blockNode(-1, true)
	require(s.indent < 0)
	return s.node(0), true
}

// checkCharacters leaves only the space and the line feed as white space, and so frees 0 to mark the end.
func (s *scanner) checkCharacters() {
	s.isASCII = true
	for i, text := 0, s.text; i < len(text); i++ {
		if c := text[i]; c-' ' <= '~'-' ' || c == '\n' {
			continue
		}
		r, width := utf8.DecodeRuneInString(text[i:])
		require(r > 0xa0 && width > 1 && !unicode.IsSpace(r) && r != 0xfeff && r != 0xfffe && r != 0xffff)
		s.isASCII = false
		i += width - 1
	}
}

func (s *scanner) byteAt(offset int) byte {
	if offset < len(s.text) {
		return s.text[offset]
	}
	return 0
}

func (s *scanner) peek() byte { return s.byteAt(s.offset) }

func (s *scanner) isBlank(offset int) bool { return s.byteAt(offset) <= ' ' }

func (s *scanner) atDash() bool { return s.peek() == '-' && s.isBlank(s.offset+1) }

func (s *scanner) atColon() bool { return s.peek() == ':' && s.isBlank(s.offset+1) }

func (s *scanner) atComment() bool {
	return s.peek() == '#' && (s.offset == 0 || s.isBlank(s.offset-1))
}

func (s *scanner) atLineEnd() bool { return s.peek() < ' ' || s.atComment() }

// atMarker reports whether a document starts or ends here.
func (s *scanner) atMarker() bool {
	rest := s.text[s.offset:]
	return s.offset == s.lineStart && (strings.HasPrefix(rest, "---") || strings.HasPrefix(rest, "...")) && s.isBlank(s.offset+3)
}

// here returns the cursor's position. Calls must come in the order of the text.
func (s *scanner) here() position {
	if s.isASCII {
		return position{int32(s.line), int32(s.offset - s.lineStart + 1)}
	}
	if s.counted <= s.lineStart {
		s.counted, s.countedColumn = s.lineStart, 1
	}
	s.countedColumn += utf8.RuneCountInString(s.text[s.counted:s.offset])
	s.counted = s.offset
	return position{int32(s.line), int32(s.countedColumn)}
}

func (s *scanner) skipSpaces() {
	offset, text := s.offset, s.text
	for offset < len(text) && text[offset] == ' ' {
		offset++
	}
	s.offset = offset
}

func (s *scanner) skipToBreak() {
	if length := strings.IndexByte(s.text[s.offset:], '\n'); length >= 0 {
		s.offset += length
	} else {
		s.offset = len(s.text)
	}
}

func (s *scanner) passBreak() {
	s.offset++
	s.line, s.lineStart = s.line+1, s.offset
}

// skipWhite passes spaces and line breaks, and counts the breaks.
func (s *scanner) skipWhite() (breaks int) {
	for s.skipSpaces(); s.peek() == '\n'; s.skipSpaces() {
		s.passBreak()
		breaks++
	}
	return breaks
}

// skipEmptyLines passes white space and comments.
func (s *scanner) skipEmptyLines() {
	for s.skipWhite(); s.atComment(); s.skipWhite() {
		s.skipToBreak()
	}
	s.indent = s.offset - s.lineStart
	if s.offset == len(s.text) {
		s.indent = -1
	}
}

// nextToken goes to what comes next, in this line or a later one.
func (s *scanner) nextToken() {
	s.skipEmptyLines()
	require(!s.atMarker())
}

// nextLine goes from where a line must end to the next that holds something.
func (s *scanner) nextLine() {
	s.skipSpaces()
	require(s.atLineEnd())
	s.nextToken()
}
