package bridgefile

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

const valueMark = "{{value}}"

var placeholder = regexp.MustCompile(`\{\{ *(value|name) *\}\}`)

// setting is what stands around a placeholder. It decides how a word is written there.
type setting int

const (
	alone setting = iota
	inText
	inJSON
	inJSONString
)

func (s setting) write(w word) string {
	switch s {
	case inJSON:
		return w.json()
	case inJSONString:
		quoted := word{w.text, true}.json()
		return quoted[1 : len(quoted)-1]
	default:
		return w.text
	}
}

// template is text with slots for a value. A slot stands between each two pieces.
type template struct {
	pieces []string
	slots  []setting
}

// parseTopic fills in an entry's name, which must stay within its level of the topic.
func parseTopic(text, name string) (template, error) {
	if text != strings.TrimSpace(text) {
		return template{}, errors.New("starts or ends with a space")
	}
	t, err := parseTemplate(text, name, func(string) setting { return inText })
	if fault := topicFault(t.fill(word{text: "0"}), false); err == nil && fault != "" {
		err = errors.New(fault)
	}
	return t, err
}

// parsePayload takes a template for JSON if it starts as an object, a list or a string does.
func parsePayload(text, name string) (template, error) {
	if len(text) > MaxPayload {
		return template{}, fmt.Errorf("passes the limit of %d bytes", MaxPayload)
	}
	switch rest := strings.TrimSpace(placeholder.ReplaceAllString(text, "0")); {
	case placeholder.FindString(text) == text:
		return parseTemplate(text, name, func(string) setting { return alone })
	case rest == "" || !strings.ContainsAny(rest[:1], `{["`):
		return parseTemplate(text, name, func(string) setting { return inText })
	}
	var inString, escaped bool
	t, err := parseTemplate(text, name, func(before string) setting {
		for _, c := range []byte(before) {
			inString = inString != (c == '"' && !escaped)
			escaped = c == '\\' && !escaped
		}
		if inString {
			return inJSONString
		}
		return inJSON
	})
	// The quote in this sample also shows a slot that stands in the middle of an escape.
	if err == nil {
		if cause := json.Unmarshal([]byte(t.fill(word{`"`, true})), new(json.RawMessage)); cause != nil {
			err = fmt.Errorf("starts as JSON but is none: %w", cause)
		}
	}
	return t, err
}

// parseTemplate calls settingAfter for each placeholder, with the text since the one before.
func parseTemplate(text, name string, settingAfter func(before string) setting) (template, error) {
	t, end := template{pieces: []string{""}}, 0
	if rest := placeholder.ReplaceAllString(text, "0"); strings.Contains(rest, "{{") {
		_, unknown, _ := strings.Cut(rest, "{{")
		return t, fmt.Errorf("has %.30q; only {{value}} and {{name}} are filled in", "{{"+unknown)
	}
	for _, match := range placeholder.FindAllStringSubmatchIndex(text, -1) {
		before, last := text[end:match[0]], &t.pieces[len(t.pieces)-1]
		setting := settingAfter(before)
		*last, end = *last+before, match[1]
		switch {
		case text[match[2]:match[3]] == "value":
			t.pieces, t.slots = append(t.pieces, ""), append(t.slots, setting)
		case setting == inText && !isPlain(name):
			return t, fmt.Errorf(`cannot take the name %.60q, which has more than letters, digits, "-", "_" and "."; write it out`, name)
		default:
			*last += setting.write(word{name, true})
		}
	}
	t.pieces[len(t.pieces)-1] += text[end:]
	return t, nil
}

func (t template) has(s setting) bool { return slices.Contains(t.slots, s) }

func (t template) isFixed() bool { return len(t.slots) == 0 }

func (t template) fill(value word) string {
	var text strings.Builder
	for i, piece := range t.pieces {
		if i > 0 {
			text.WriteString(t.slots[i-1].write(value))
		}
		text.WriteString(piece)
	}
	return text.String()
}

func (t template) String() string { return strings.Join(t.pieces, valueMark) }
