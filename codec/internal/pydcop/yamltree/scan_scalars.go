package yamltree

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// What a byte means to a plain scalar.
const (
	cannotStart = 1 << iota
	mayEndInBlock
	mayEndInFlow
)

var classes = func() (classes [256]uint8) {
	for class, members := range map[uint8]string{cannotStart: "\x00\n ?:,[]{}#&*!|>'\"%@`", mayEndInBlock: "\n:#", mayEndInFlow: "\n:#,?[]{}"} {
		for _, c := range []byte(members) {
			classes[c] |= class
		}
	}
	return classes
}()

func (s *scanner) atPlain() bool { return classes[s.peek()]&cannotStart == 0 && !s.atDash() }

// plainLine passes a plain scalar's text in this line, and returns where it ends without the spaces after it.
func (s *scanner) plainLine(inFlow bool) (end int) {
	text, start, stops := s.text, s.offset, uint8(mayEndInBlock)
	if inFlow {
		stops = mayEndInFlow
	}
	for end = start; end < len(text); end++ {
		c := text[end]
		if classes[c]&stops != 0 && (c != ':' || s.isBlank(end+1)) && (c != '#' || s.isBlank(end-1)) {
			break
		}
	}
	s.offset = end
	for end > start && text[end-1] == ' ' {
		end--
	}
	return end
}

// plain reads a scalar with no quotes, which goes on in each line that is indented further than parent.
func (s *scanner) plain(parent int, inFlow bool) {
	require(s.atPlain())
	at, start := s.here(), s.offset
	end := s.plainLine(inFlow)
	firstEnd, length := end, end-start
	for s.peek() == '\n' {
		before := s.cursor
		breaks := s.skipWhite()
		from, to := s.offset, s.offset
		if from-s.lineStart > parent && !s.atMarker() {
			to = s.plainLine(inFlow)
		}
		if to == from {
			s.cursor = before
			break
		}
		end, length = to, length+max(1, breaks-1)+to-from
	}
	if end == firstEnd {
		s.addPlain(at, start, end)
		return
	}
	s.size += nodeBytes + length
	s.add(record{kind: Scalar, position: at, tag: unresolved, storage: wrapped, first: uint32(start), last: uint32(end)})
}

// fold appends what line breaks stand for: one is a space, and each further one is itself.
func fold(value []byte, breaks int) []byte {
	if breaks == 1 {
		return append(value, ' ')
	}
	return repeat(value, '\n', breaks-1)
}

func repeat(value []byte, c byte, count int) []byte {
	for range count {
		value = append(value, c)
	}
	return value
}

func (s *scanner) addPlain(at position, start, end int) {
	tag := unresolved
	switch s.text[start:end] {
	case "", "~", "null", "Null", "NULL":
		tag = Null
	case "<<":
		tag = Merge
	}
	s.size += nodeBytes + end - start
	s.add(record{kind: Scalar, position: at, tag: tag, first: uint32(start), last: uint32(end)})
}

func (s *scanner) addBuffered(r record, value []byte) {
	s.buffer = value
	s.size += nodeBytes + len(value)
	s.addRewritten(r, string(value))
}

// skipQuotedLine passes a quoted scalar, or as much of it as is in this line. It reports whether the text between the quotes is the value.
func (s *scanner) skipQuotedLine(quote byte) (isVerbatim bool) {
	isVerbatim = true
	for s.offset++; s.peek() >= ' '; s.offset++ {
		c, next := s.peek(), s.byteAt(s.offset+1)
		if quote == '"' && c == '\\' && next >= ' ' || quote == '\'' && c == quote && next == quote {
			isVerbatim = false
			s.offset++
		} else if c == quote {
			s.offset++
			return isVerbatim
		}
	}
	return false
}

func (s *scanner) quoted() {
	r, start, quote := record{kind: Scalar, position: s.here(), style: Quoted, tag: Text}, s.offset+1, s.peek()
	if s.skipQuotedLine(quote) {
		r.first, r.last = uint32(start), uint32(s.offset-1)
		s.size += nodeBytes + s.offset - 1 - start
		s.add(r)
		return
	}
	value := s.buffer[:0]
	for s.offset = start; ; {
		switch c, from := s.peek(), s.offset; {
		case c <= ' ':
			breaks := s.skipWhite()
			require(c != 0 && !s.atMarker())
			if breaks > 0 {
				value = fold(value, breaks)
			} else {
				value = append(value, s.text[from:s.offset]...)
			}
		case c == '\\' && quote == '"':
			value = s.escape(value)
		case c != quote:
			value = append(value, c)
			s.offset++
		case quote == '\'' && s.byteAt(from+1) == quote:
			value = append(value, c)
			s.offset += 2
		default:
			s.offset++
			s.addBuffered(r, value)
			return
		}
	}
}

// escape appends what a backslash and the text after it stand for.
func (s *scanner) escape(value []byte) []byte {
	const letters, meanings = `0abtnvfre "\`, "\x00\a\b\t\n\v\f\r\x1b \"\\"
	s.offset++
	c := s.peek()
	if c == '\n' {
		breaks := s.skipWhite()
		require(!s.atMarker())
		return repeat(value, '\n', breaks-1)
	}
	s.offset++
	if i := strings.IndexByte(letters, c); i >= 0 {
		return append(value, meanings[i])
	}
	form := strings.IndexByte("xuU", c)
	require(form >= 0)
	end := s.offset + 2<<form
	require(end <= len(s.text))
	code, err := strconv.ParseUint(s.text[s.offset:end], 16, 31)
	require(err == nil && utf8.ValidRune(rune(code)))
	s.offset = end
	return utf8.AppendRune(value, rune(code))
}

// blockScalar reads the lines below a "|" or a ">", and goes on to the next line.
func (s *scanner) blockScalar(parent int) {
	r := record{position: s.here(), style: Literal, tag: Text}
	if s.peek() == '>' {
		r.style = Folded
	}
	s.offset++
	strip := s.peek() == '-'
	if strip {
		s.offset++
	}
	s.skipSpaces()
	require(s.atLineEnd())
	s.skipToBreak()
	require(s.peek() == '\n')
	s.passBreak()
	s.skipSpaces()
	indent := s.offset - s.lineStart
	require(indent > parent && s.peek() > ' ')

	value, breaks, wasFlush := s.buffer[:0], 0, false
	for s.offset-s.lineStart == indent && s.peek() != 0 {
		start, isFlush := s.offset, s.peek() != ' '
		if r.style == Folded && wasFlush && isFlush {
			value = fold(value, breaks)
		} else {
			value = repeat(value, '\n', breaks)
		}
		s.skipToBreak()
		value, wasFlush = append(value, s.text[start:s.offset]...), isFlush
		for breaks = 0; s.peek() == '\n'; breaks++ {
			s.passBreak()
			s.skipSpaces()
			s.offset = min(s.offset, s.lineStart+indent)
		}
	}
	if breaks > 0 && !strip {
		value = append(value, '\n')
	}
	s.addBuffered(r, value)
	s.nextToken()
}
