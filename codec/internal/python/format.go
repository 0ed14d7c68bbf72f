package python

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/cecdpop/cecdpop/dcop"
)

// Literal returns code for a value of a domain, which is also what repr gives for it.
func Literal(v dcop.Value) string {
	if v.Kind() == dcop.KindText {
		return quote(v.String())
	}
	text, _ := fromDomain(v).spelling()
	return text
}

func quote(text string) string {
	mark := '\''
	if strings.Contains(text, "'") && !strings.Contains(text, `"`) {
		mark = '"'
	}
	quoted := []rune{mark}
	for _, r := range text {
		switch {
		case r == mark || r == '\\':
			quoted = append(quoted, '\\', r)
		case unicode.IsPrint(r):
			quoted = append(quoted, r)
		case r < 0x100 && !strings.ContainsRune("\t\n\r", r):
			quoted = append(quoted, []rune(fmt.Sprintf(`\x%02x`, r))...)
		default:
			quoted = append(quoted, []rune(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))...)
		}
	}
	return string(append(quoted, mark))
}

// text is Python's str.
func (m *machine) text(v value) string {
	if v.kind == strKind {
		return v.text
	}
	return m.repr(v)
}

func (m *machine) repr(v value) (text string) {
	defer func() { m.steps += len(text) }()
	m.charge(4)
	switch {
	case v.kind == strKind:
		return quote(v.text)
	case v.isSequence() || v.kind == dictKind:
		m.descend()
		items := make([]string, len(v.items))
		for i, item := range v.items {
			items[i] = m.repr(item)
			if v.kind == dictKind {
				items[i] += ": " + m.repr(v.values[i])
			}
		}
		m.depth--
		brackets := map[kind]string{tupleKind: "()", listKind: "[]", dictKind: "{}"}[v.kind]
		if v.kind == tupleKind && len(items) == 1 {
			items[0] += ","
		}
		return brackets[:1] + strings.Join(items, ", ") + brackets[1:]
	}
	text, ok := v.spelling()
	if !ok {
		fail("the text of %s is not supported", text)
	}
	return text
}

// convert applies the "!r" or "!s" of a field.
func (m *machine) convert(v value, conversion string) value {
	switch conversion {
	case "":
		return v
	case "s":
		return str(m.text(v))
	case "r":
		return str(m.repr(v))
	}
	fail("the conversion !%.10s is not supported", conversion)
	return none
}

var formatSpec = lazyPattern(`^(?s:(.)?([<>=^]))?([-+ ])?(0)?([0-9]{1,6})?([,_])?(?:\.([0-9]{1,3}))?([sdboxXfFeEgG%])?$`)

// format is Python's format().
func (m *machine) format(v value, spec string) string {
	if spec == "" {
		return m.text(v)
	}
	m.charge(preciseSteps + len(spec))
	parts := formatSpec().FindStringSubmatch(spec)
	refuse := func() { fail("the format %.20q is not supported for a %s", spec, v.kind) }
	if parts == nil {
		refuse()
	}
	fill, align, sign, zero, group, kind := parts[1], parts[2], parts[3], parts[4], parts[6], parts[8]
	width, _ := strconv.Atoi(parts[5])
	precision, noPrecision := strconv.Atoi(parts[7])
	m.charge(width + precision)
	var prefix, body string
	side := ">"
	switch {
	case v.kind == strKind && sign+group == "" && align != "=" && (kind == "" || kind == "s"):
		m.charge(len(v.text))
		body, side = v.text, "<"
		if runes := []rune(body); noPrecision == nil && precision < len(runes) {
			body = string(runes[:precision])
		}
	case v.isInt() && noPrecision != nil && (kind == "" || kind == "d" || group == "" && strings.Contains("boxX", kind)):
		body = fmt.Sprintf("%"+(kind + "d")[:1], v.n)
	case v.kind == floatKind && kind == "" && noPrecision != nil:
		body = spellFloat(v.float())
	case v.isNumber() && kind != "" && strings.Contains("fFeEgG%", kind):
		if noPrecision != nil {
			precision = 6
		}
		body = formatFloat(v.float(), kind, precision)
		m.charge(len(body))
	default:
		refuse()
	}
	if v.kind != strKind {
		prefix, body = splitSign(body, sign)
		body = grouped(body, group)
	}
	if zero != "" && fill == "" {
		fill = "0"
	}
	if zero != "" && v.kind != strKind {
		side = "="
	}
	if align != "" {
		side = align
	}
	if fill == "0" && side == "=" && group != "" {
		refuse()
	}
	return pad(prefix, body, fill, side, width)
}

func splitSign(number, wanted string) (sign, digits string) {
	if digits, negative := strings.CutPrefix(number, "-"); negative {
		return "-", digits
	}
	return strings.Trim(wanted, "-"), number
}

func grouped(number, separator string) string {
	for at := len(number) - len(strings.TrimLeft(number, "0123456789")) - 3; at > 0 && separator != ""; at -= 3 {
		number = number[:at] + separator + number[at:]
	}
	return number
}

func pad(sign, body, fill, side string, width int) string {
	if fill == "" {
		fill = " "
	}
	room := max(0, width-len(sign)-utf8.RuneCountInString(body))
	switch side {
	case "<":
		return sign + body + strings.Repeat(fill, room)
	case "^":
		return strings.Repeat(fill, room/2) + sign + body + strings.Repeat(fill, room-room/2)
	case "=":
		return sign + strings.Repeat(fill, room) + body
	}
	return strings.Repeat(fill, room) + sign + body
}

func formatFloat(f float64, kind string, precision int) (text string) {
	switch lower := strings.ToLower(kind); {
	case kind == "%":
		return formatFloat(f*100, "f", precision) + "%"
	case math.IsNaN(f) || math.IsInf(f, 0):
		text = spellFloat(f)
	case lower == "g":
		precision = max(precision, 1)
		digits, exponent, _ := strings.Cut(strconv.FormatFloat(f, 'e', precision-1, 64), "e")
		if power, _ := strconv.Atoi(exponent); -4 <= power && power < precision {
			digits, exponent = strconv.FormatFloat(f, 'f', precision-1-power, 64), ""
		}
		if strings.Contains(digits, ".") {
			digits = strings.TrimSuffix(strings.TrimRight(digits, "0"), ".")
		}
		text = strings.TrimSuffix(digits+"e"+exponent, "e")
	default:
		text = strconv.FormatFloat(f, lower[0], precision, 64)
	}
	if kind == strings.ToUpper(kind) {
		return strings.ToUpper(text)
	}
	return text
}

var percentField = lazyPattern(`(?s)%(\([^()]*\))?([-+ 0]*)([0-9]*)(\.[0-9]+)?(.?)`)

// interpolate is "template % arguments".
func (m *machine) interpolate(template string, arguments value) value {
	m.charge(preciseSteps + 4*len(template))
	rest := []value{arguments}
	if arguments.kind == tupleKind {
		rest = arguments.items
	}
	named := false
	text := percentField().ReplaceAllStringFunc(template, func(field string) string {
		if field == "%%" {
			return "%"
		}
		parts := percentField().FindStringSubmatch(field)
		var v value
		switch name := parts[1]; {
		case name != "" && arguments.kind == dictKind:
			v, named, rest = m.item(arguments, str(name[1:len(name)-1])), true, nil
		case name != "" || len(rest) == 0:
			fail("the format %.40q has too few arguments", template)
		default:
			v, rest = rest[0], rest[1:]
		}
		text := m.percent(v, parts[2], parts[3], parts[4], parts[5])
		m.charge(len(text))
		return text
	})
	if len(rest) > 0 && !named {
		fail("the format %.40q has too many arguments", template)
	}
	return str(text)
}

// percent writes one field of the % operator as format would.
func (m *machine) percent(v value, flags, width, precision, kind string) string {
	has := func(flag string) bool { return strings.Contains(flags, flag) }
	align, sign := ">", ""
	if has("-") {
		align = "<"
	}
	switch kind {
	case "s", "r":
		return m.format(m.convert(v, kind), align+width+precision)
	case "d", "i":
		v, kind = whole(v, math.Trunc), "d"
	case "x", "X", "o", "f", "F", "e", "E", "g", "G":
	default:
		fail("the format %%%s is not supported", kind)
	}
	if has("0") && !has("-") {
		align = "0="
	}
	if has("+") {
		sign = "+"
	} else if has(" ") {
		sign = " "
	}
	return m.format(v, align+sign+width+precision+kind)
}

var braceField = lazyPattern(`\{\{|\}\}|\{([\pL\pN_]*)(?:!(.))?(?::([^{}]*))?\}|[{}]`)

// fill is str.format.
func (c call) fill(template string) value {
	c.charge(preciseSteps + 4*len(template))
	positional, next, numbered := len(c.arguments)-len(c.keywords), 0, false
	return str(braceField().ReplaceAllStringFunc(template, func(field string) string {
		if field == "{{" || field == "}}" {
			return field[:1]
		} else if len(field) == 1 {
			fail("format() does not support the fields of %.40q", template)
		}
		parts := braceField().FindStringSubmatch(field)
		place, notNumber := strconv.Atoi(parts[1])
		switch {
		case parts[1] == "":
			place, next = next, next+1
		case notNumber == nil:
			numbered = true
		default:
			c.charge(len(c.keywords))
			place = slices.Index(c.keywords, parts[1])
		}
		isNamed := parts[1] != "" && notNumber != nil
		if place < 0 || !isNamed && place >= positional || numbered && next > 0 {
			fail("format() has no argument for %.40s", field)
		} else if isNamed {
			place += positional
		}
		text := c.format(c.convert(c.arguments[place], parts[2]), parts[3])
		c.charge(len(text))
		return text
	}))
}

// lazyPattern compiles a pattern when it is first used, so that a start does not pay for it.
func lazyPattern(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}
