package python

import (
	"strings"
)

// An f-string becomes tokens, so that its names are found like any others: its text and fields stand between two
// marks. A field is an expression in brackets, a conversion, and a format that is an f-string itself.
const (
	formatStart = `f"`
	formatEnd   = `"f`
)

var escapedBrace = lazyPattern(`\\(x|u00|U000000)7[bBdD]|\\17[35]`)

// prefixed reads a string after its prefix.
func (l *lexer) prefixed(prefix string) {
	before := l.rest
	prefix = strings.ToLower(prefix)
	switch prefix {
	case "r", "u":
		l.emit(stringToken, l.quoted(prefix == "r"))
	case "f", "fr", "rf":
		text := l.quoted(prefix != "f")
		if escapedBrace().MatchString(before[:len(before)-len(l.rest)]) {
			fail("an f-string cannot have an escape for a brace; write it twice")
		}
		if l.formatted(text, 0) != "" {
			fail("an f-string has a single '}'; write it twice")
		}
	default:
		fail("strings with the prefix %.10q are not supported", prefix)
	}
}

// formatted reads text and fields up to a closing brace, and returns the rest from there.
func (l *lexer) formatted(text string, depth int) string {
	l.emit(symbolToken, formatStart)
	for text != "" {
		switch at := strings.IndexAny(text, "{}"); {
		case at < 0:
			l.emit(textToken, text)
			text = ""
		case at > 0:
			l.emit(textToken, text[:at])
			text = text[at:]
		case depth == 0 && (strings.HasPrefix(text, "{{") || strings.HasPrefix(text, "}}")):
			l.emit(textToken, text[:1])
			text = text[2:]
		case text[0] == '}':
			l.emit(symbolToken, formatEnd)
			return text
		case depth > 1:
			fail("an f-string's fields are nested too deeply")
		default:
			text = l.field(text[1:], depth)
		}
	}
	l.emit(symbolToken, formatEnd)
	return ""
}

// field reads from after an opening brace, and returns what follows the closing one.
func (l *lexer) field(text string, depth int) string {
	end := expressionEnd(text)
	code, rest, conversion, spelled := text[:end], text[end:], "", false
	if strings.TrimSpace(code) == "" || strings.ContainsAny(code, `\#`) {
		fail("an f-string has a field that is empty, or has a backslash or a #")
	}
	if strings.HasPrefix(rest, "=") {
		rest, spelled = strings.TrimLeft(rest[1:], " "), true
		l.emit(textToken, text[:len(text)-len(rest)])
	}
	after, line := l.rest, l.line
	for l.rest = "(" + code + ")"; l.rest != ""; {
		l.next()
	}
	l.rest, l.line = after, line
	if strings.HasPrefix(rest, "!") && len(rest) > 1 {
		conversion, rest = rest[1:2], rest[2:]
	} else if spelled && !strings.HasPrefix(rest, ":") {
		conversion = "r"
	}
	l.emit(textToken, conversion)
	if spec, given := strings.CutPrefix(rest, ":"); given {
		rest = l.formatted(spec, depth+1)
	} else {
		l.formatted("", depth+1)
	}
	if !strings.HasPrefix(rest, "}") {
		fail("a field of an f-string is never closed")
	}
	return rest[1:]
}

// expressionEnd finds the first "}", ":", "!" or "=" that is outside brackets and strings, and is no part of a comparison.
func expressionEnd(text string) int {
	depth := 0
	for at := 0; at < len(text); at++ {
		switch c := text[at]; {
		case c == '\'' || c == '"' || c == '`':
			at += 1 + strings.IndexByte(text[at+1:], c)
		case strings.IndexByte("<>=!", c) >= 0 && strings.HasPrefix(text[at+1:], "="):
			at++
		case strings.IndexByte("([{", c) >= 0:
			depth++
		case depth == 0 && strings.IndexByte(")]}:!=", c) >= 0:
			return at
		case strings.IndexByte(")]}", c) >= 0:
			depth--
		}
	}
	return len(text)
}

// strings reads strings and f-strings that stand side by side.
func (p *parser) strings() term {
	var pieces []expression
	for p.peek().kind == stringToken || p.sees(formatStart) {
		var text strings.Builder
		for p.peek().kind == stringToken {
			text.WriteString(p.next().text)
		}
		if pieces == nil && !p.sees(formatStart) {
			return constant(str(text.String()))
		}
		pieces = append(pieces, constant(str(text.String())).evaluate)
		if p.sees(formatStart) {
			pieces = append(pieces, p.formatted())
		}
	}
	return term{evaluate: joined(pieces)}
}

func (p *parser) formatted() expression {
	var pieces []expression
	for p.expect(formatStart); !p.accept(formatEnd); {
		if p.peek().kind == textToken {
			pieces = append(pieces, constant(str(p.next().text)).evaluate)
			continue
		}
		subject := p.atom().evaluate
		conversion := p.expectKind(textToken, `"}"`).text
		spec := p.formatted()
		field := &action{name: "an f-string", do: func(m *machine, v []value) value { return str(m.format(m.convert(v[0], conversion), v[1].string())) }}
		pieces = append(pieces, func(f *frame) value {
			if f.tracer != nil {
				return f.tracer.act(field, subject(f), spec(f))
			}
			return field.do(f.machine, []value{subject(f), spec(f)})
		})
	}
	return joined(pieces)
}

func joined(pieces []expression) expression {
	empty := str("")
	return func(f *frame) value {
		text := empty
		for _, piece := range pieces {
			text = f.apply(plus, text, piece(f))
		}
		return text
	}
}
