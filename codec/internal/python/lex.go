package python

import (
	"encoding/binary"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

type tokenKind uint8

const (
	endToken tokenKind = iota
	newlineToken
	indentToken
	dedentToken
	symbolToken // an operator, a bracket or a keyword
	nameToken
	numberToken
	stringToken
	textToken     // in an f-string
	variableToken // only in a function's shape
)

type token struct {
	kind tokenKind
	// holdsFor marks the opening bracket of a comprehension, so that its scope can be opened before its element is read.
	holdsFor bool
	line     int
	text     string
}

// asVariable returns the token without its name, for the variable at some place of a function's Names.
func (t token) asVariable(place int) token {
	return token{kind: variableToken, line: t.line, text: strconv.Itoa(place)}
}

func (t token) appendTo(key []byte) []byte {
	return append(binary.AppendUvarint(append(key, byte(t.kind)), uint64(len(t.text))), t.text...)
}

func isKeyword(word string) bool {
	switch word {
	case "False", "None", "True", "and", "as", "assert", "async", "await", "break", "class", "continue", "def", "del", "elif", "else", "except",
		"finally", "for", "from", "global", "if", "import", "in", "is", "lambda", "nonlocal", "not", "or", "pass", "raise", "return", "try",
		"while", "with", "yield":
		return true
	}
	return false
}

func isLongSymbol(text string) bool {
	switch text {
	case "**=", "//=", ">>=", "<<=", "**", "//", ">>", "<<", "<=", ">=", "==", "!=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "->":
		return true
	}
	return false
}

type lexer struct {
	rest     string
	line     int
	tokens   []token
	indents  []int
	brackets []int // the tokens of the open ones
}

// lex returns code's tokens, in room if they fit. It keeps m's line current, with the sign that it has.
func lex(m *machine, code string, room []token) []token {
	if len(code) > MaxBytes {
		failAtLimit("the code passes the limit of %d MiB", MaxBytes>>20)
	}
	l := &lexer{rest: code, line: 1, tokens: slices.Grow(room[:0], 4+len(code)/3)}
	sign := 1
	if m.line < 0 {
		sign = -1
	}
	for l.rest != "" {
		m.line = sign * l.line
		if len(l.tokens) == 0 || l.tokens[len(l.tokens)-1].kind == newlineToken {
			l.indentation()
		} else {
			l.next()
		}
	}
	if len(l.brackets) > 0 {
		opening := l.tokens[l.brackets[0]]
		m.line = sign * opening.line
		fail("%q is never closed", opening.text)
	}
	if len(l.tokens) > 0 && l.tokens[len(l.tokens)-1].kind != newlineToken {
		l.emit(newlineToken, "")
	}
	for range len(l.indents) - 1 {
		l.emit(dedentToken, "")
	}
	l.emit(endToken, "")
	return l.tokens
}

func (l *lexer) emit(kind tokenKind, text string) {
	l.tokens = append(l.tokens, token{kind: kind, text: text, line: l.line})
}

func (l *lexer) take(length int) (text string) {
	text, l.rest = l.rest[:length], l.rest[length:]
	return text
}

// indentation reads the start of a line, and its first token. The first line sets the margin.
func (l *lexer) indentation() {
	line, after, _ := strings.Cut(l.rest, "\n")
	code := strings.TrimLeftFunc(line, unicode.IsSpace)
	if code == "" || code[0] == '#' {
		l.rest, l.line = after, l.line+1
		return
	}
	width := 0
	for _, space := range l.take(len(line) - len(code)) {
		width++
		if space == '\t' {
			width += -width & 7
		}
	}
	if len(l.indents) == 0 {
		l.indents = append(l.indents, width)
	} else if width > l.indents[len(l.indents)-1] {
		l.indents = append(l.indents, width)
		l.emit(indentToken, "")
	}
	for len(l.indents) > 1 && width < l.indents[len(l.indents)-1] {
		l.indents = l.indents[:len(l.indents)-1]
		l.emit(dedentToken, "")
	}
	if width != l.indents[len(l.indents)-1] {
		fail("the indentation matches no line above")
	}
	if code[0] == '\\' {
		fail("a line cannot start with a backslash")
	}
	l.next()
}

func (l *lexer) next() {
	if l.rest[0] == ' ' {
		l.take(1)
		return
	}
	r, width := utf8.DecodeRuneInString(l.rest)
	switch {
	case r == '\n':
		l.take(1)
		if len(l.brackets) == 0 {
			l.emit(newlineToken, "")
		}
		l.line++
	case strings.HasPrefix(l.rest, "\\\n"):
		l.take(2)
		l.line++
	case unicode.IsSpace(r):
		l.take(width)
	case r == '#':
		comment, _, _ := strings.Cut(l.rest, "\n")
		l.take(len(comment))
	case r == '\'' || r == '"':
		l.emit(stringToken, l.quoted(false))
	case r == '`':
		name, _, closed := strings.Cut(l.rest[1:], "`")
		if !closed || name == "" {
			fail("a name in backquotes is empty or never closed")
		}
		l.take(len(name) + 2)
		l.emit(nameToken, name)
	case isDigit(l.rest[0]), r == '.' && len(l.rest) > 1 && isDigit(l.rest[1]):
		l.number()
	case r == '_' || unicode.IsLetter(r):
		l.word()
	default:
		l.symbol(r)
	}
}

// IsName reports whether Python can spell a name without backquotes.
func IsName(text string) bool {
	for i, r := range text {
		if r != '_' && !unicode.IsLetter(r) && (i == 0 || !unicode.IsDigit(r)) {
			return false
		}
	}
	return text != "" && !isKeyword(text)
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func (l *lexer) word() {
	length := len(l.rest)
	for at, r := range l.rest {
		if r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r) && (r < utf8.RuneSelf || !unicode.IsMark(r)) {
			length = at
			break
		}
	}
	word := l.take(length)
	if !isKeyword(word) {
		if strings.HasPrefix(l.rest, "'") || strings.HasPrefix(l.rest, `"`) {
			l.prefixed(word)
			return
		}
		l.emit(nameToken, word)
		return
	}
	if word == "for" && len(l.brackets) > 0 {
		l.tokens[l.brackets[len(l.brackets)-1]].holdsFor = true
	}
	l.emit(symbolToken, word)
}

func (l *lexer) number() {
	text, at := l.rest, 0
	skipDigits := func(hex bool) {
		for at < len(text) && (isDigit(text[at]) || text[at] == '_' || hex && 'a' <= text[at]|0x20 && text[at]|0x20 <= 'f') {
			at++
		}
	}
	if len(text) > 2 && text[0] == '0' && strings.ContainsRune("xXoObB", rune(text[1])) {
		at = 2
		skipDigits(true)
	} else {
		skipDigits(false)
		if strings.HasPrefix(text[at:], ".") {
			at++
			skipDigits(false)
		}
		if at+1 < len(text) && text[at]|0x20 == 'e' && strings.ContainsRune("+-0123456789", rune(text[at+1])) {
			at += 2
			skipDigits(false)
		}
	}
	l.emit(numberToken, l.take(at))
}

func (l *lexer) quoted(raw bool) string {
	quote := l.rest[:1]
	if strings.HasPrefix(l.rest, quote+quote+quote) {
		quote = l.rest[:3]
	}
	l.take(len(quote))
	var text strings.Builder
	for !strings.HasPrefix(l.rest, quote) {
		switch {
		case l.rest == "", l.rest[0] == '\n' && len(quote) == 1:
			fail("a string is never closed")
		case l.rest[0] == '\\' && raw:
			text.WriteString(l.take(min(2, len(l.rest))))
		case l.rest[0] == '\\':
			text.WriteString(l.escape())
		case l.rest[0] == '\n':
			l.line++
			fallthrough
		default:
			text.WriteString(l.take(1))
		}
	}
	l.take(len(quote))
	return text.String()
}

func (l *lexer) escape() string {
	if strings.HasPrefix(l.rest, `\'`) || strings.HasPrefix(l.rest, `\"`) {
		return l.take(2)[1:]
	}
	r, _, rest, err := strconv.UnquoteChar(l.rest, 0)
	if err != nil {
		fail("the escape %.2s is not supported", l.rest)
	}
	l.rest = rest
	return string(r)
}

func (l *lexer) symbol(r rune) {
	if !strings.ContainsRune("+-*/%&|^~<>=!()[]{},:;.", r) {
		fail("the character %q has no meaning in Python", r)
	}
	length := min(3, len(l.rest))
	for length > 1 && !isLongSymbol(l.rest[:length]) {
		length--
	}
	if r == '(' || r == '[' || r == '{' {
		l.brackets = append(l.brackets, len(l.tokens))
	} else if (r == ')' || r == ']' || r == '}') && len(l.brackets) > 0 {
		l.brackets = l.brackets[:len(l.brackets)-1]
	}
	l.emit(symbolToken, l.take(length))
}
