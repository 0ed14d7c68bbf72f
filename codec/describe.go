package codec

import (
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"unicode"
)

// A description stays on one line by cutting long lists, bit sets and text short.
const (
	shownElements = 8
	shownBytes    = 8
	shownRunes    = 200
)

// Describe returns a packet as one readable line, or says why it cannot be read. Control characters are escaped.
func Describe(phase string, body []byte) string {
	packet, err := Unmarshal(phase, body)
	if err != nil {
		return describeText(err.Error())
	}
	line := describeText(packet.From) + " -> " + describeText(packet.To) + " " + packet.Message.kind().key
	return strings.TrimSpace(line + " " + describeFields(reflect.ValueOf(packet.Message).Elem()))
}

func describeFields(message reflect.Value) string {
	var fields []string
	for i := range message.NumField() {
		name, option, _ := strings.Cut(message.Type().Field(i).Tag.Get("msgpack"), ",")
		if field := message.Field(i); option == "" || !field.IsZero() {
			fields = append(fields, name+"="+describeValue(field))
		}
	}
	return strings.Join(fields, " ")
}

func describeValue(value reflect.Value) string {
	switch value.Kind() {
	case reflect.Pointer:
		return describeValue(value.Elem())
	case reflect.Struct:
		return "{" + describeFields(value) + "}"
	case reflect.String:
		return describeText(value.String())
	case reflect.Slice:
		return describeList(value)
	default:
		return fmt.Sprint(value)
	}
}

func describeList(list reflect.Value) string {
	if list.Type().Elem().Kind() == reflect.Uint8 {
		if list.Len() > shownBytes || list.Len() == 0 {
			return fmt.Sprintf("(%d bytes)", list.Len())
		}
		return fmt.Sprintf("0x%x", list.Bytes())
	}
	var elements []string
	for i := range min(list.Len(), shownElements) {
		elements = append(elements, describeValue(list.Index(i)))
	}
	if list.Len() > shownElements {
		elements = append(elements, fmt.Sprintf("and %d more", list.Len()-shownElements))
	}
	return "[" + strings.Join(elements, " ") + "]"
}

func describeText(text string) string {
	plain := func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("_-.", r) }
	if text != "" && len(text) <= shownRunes && strings.TrimFunc(text, plain) == "" {
		return text
	}
	return strconv.Quote(fmt.Sprintf("%.*s", shownRunes, text))
}
