package bridgefile

import (
	"strings"
	"unicode"

	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// Variable says where and how a decided value is sent.
type Variable struct {
	Name   string
	QoS    byte
	Retain bool

	place          source.Place
	topic, payload template
	values         dictionary
}

// Place returns the file and the line of the entry.
func (v *Variable) Place() string { return v.place.String() }

// Templates returns the topic and the payload, with {{value}} where the value goes.
func (v *Variable) Templates() (topic, payload string) { return v.topic.String(), v.payload.String() }

// Message returns what to publish for a value. It returns [ErrUntranslatable] for one that could change the meaning
// of the text around it.
func (v *Variable) Message(value dcop.Value) (topic string, payload []byte, err error) {
	sent := wordOf(value)
	if translated, found := v.values.translate(sent.text); found {
		sent = translated // the mapping's own words are trusted as its templates are
	} else if v.topic.has(inText) && !isPlain(sent.text) || v.payload.has(inText) && !isPlain(sent.text) {
		return "", nil, errkind.Errorf(ErrUntranslatable,
			`%.60q may not stand in a topic or amid plain text, where a value has only letters, digits, "-", "_" and "."; give it a word under values`, sent.text)
	}
	topic = v.topic.fill(sent)
	if fault := topicFault(topic, true); fault != "" {
		return "", nil, errkind.Errorf(ErrUntranslatable, "for %.60q, the topic %s", sent.text, fault)
	}
	return topic, []byte(v.payload.fill(sent)), nil
}

func isPlain(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("-_.", r)
	})
}

func (v *Variable) check(domain []dcop.Value) error {
	for _, t := range v.values {
		if !hasMember(domain, t.from) {
			return t.place.Errorf("%.60q is not in the domain of %q; a variable's values go from the domain to what the device takes", t.from, v.Name)
		}
	}
	for _, value := range domain {
		if _, _, err := v.Message(value); err != nil {
			return v.place.Errorf("variable %q: %w", v.Name, err)
		}
	}
	return nil
}

// topicFault ends a sentence on why a topic will not do, or is empty. Brokers close the connection at most of these.
func topicFault(topic string, published bool) string {
	isNoncharacter := func(r rune) bool { return unicode.Is(unicode.Noncharacter_Code_Point, r) }
	switch {
	case topic == "":
		return "is empty"
	case len(topic) > MaxTopic:
		return "passes MQTT's limit of 65,535 bytes"
	case strings.ContainsAny(topic, "+#"):
		return `has the wildcard "+" or "#"; name one topic`
	case strings.ContainsFunc(topic, unicode.IsControl) || strings.ContainsFunc(topic, isNoncharacter):
		return "has a line break or another character that MQTT forbids"
	case strings.HasPrefix(topic, "$share/") || strings.HasPrefix(topic, "$queue/"):
		return "is a shared subscription, which would get only some of the messages"
	case published && strings.HasPrefix(topic, "$SYS/"):
		return "is the broker's own"
	default:
		return ""
	}
}
