package xcsp

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

const (
	maxDepth = 100
	// maxWarnings keeps a generated file with many odd names from flooding the terminal.
	maxWarnings = 20
)

// attributesOf lists the elements that are read, with their attributes in the order of [element.attributes].
var attributesOf = map[string][]string{
	"presentation": {"name", "maximize"},
	"domain":       {"name"},
	"variable":     {"name", "domain", "agent", "type"},
	"relation":     {"name", "semantics", "defaultCost"},
	"probability":  {"name"},
	"predicate":    {"name"},
	"function":     {"name"},
	"constraints":  {"", "maximalCost", "initialCost"},
	"constraint":   {"name", "scope", "reference"},
}

// dialectAttributes are read too, but are often missing or wrong, so no other attribute counts as a slip for one.
var dialectAttributes = map[string]string{"presentation": "type", "domain": "nbValues"}

// knownTags are the elements of XCSP 2.1 and FRODO.
var knownTags = strings.Fields(`instance presentation stats agents agent domains domain variables variable relations relation
	predicates predicate functions function probabilities probability constraints constraint parameters expression functional`)

// element is one definition. Sections come in any order, so all are collected before any is used.
type element struct {
	line       int
	attributes [4]string
	dialect    string // see dialectAttributes
	// text is the element's own, or that of its <functional>.
	text, parameters string
	textLine         int
	comparisons      []comparisonTag
}

// comparisonTag is an element such as <le/>, which stands at a byte of the parameters.
type comparisonTag struct {
	tag string
	at  int
}

// global returns the name of the global constraint that a constraint refers to, in lower case.
func (e *element) global() (name string, isGlobal bool) {
	name, isGlobal = strings.CutPrefix(strings.ToLower(e.attributes[2]), "global:")
	return strings.TrimSpace(name), isGlobal
}

func (e *element) name() string { return e.attributes[0] }

type document struct {
	file     *source.File
	elements map[string][]*element
	checked  map[[2]string]bool // the unknown elements and attributes met so far
	warned   map[string]bool
	// skippedLines are those that the XML decoder has not seen.
	skippedLines int
}

// level is an element that is still open.
type level struct {
	tag   string
	owner *element
	text  []byte
	// comparisons are those in the parameters of a weighted sum.
	comparisons []comparisonTag
	// foreign marks an unknown element and all that it holds.
	foreign bool
}

func parse(file *source.File) (*document, error) {
	d := &document{file: file, elements: map[string][]*element{}, checked: map[[2]string]bool{}, warned: map[string]bool{}}
	input := strings.NewReader(file.Text)
	decoder := xml.NewDecoder(input)
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	decoder.Entity = xml.HTMLEntity
	var open []level
	for {
		line, _ := decoder.InputPos()
		line += d.skippedLines
		token, err := decoder.RawToken()
		if err != nil {
			return d, d.ending(err, line, open)
		}
		switch token := token.(type) {
		case xml.StartElement:
			if open, err = d.start(open, token, line); err == nil && open[len(open)-1].tag == "relation" && open[len(open)-1].owner != nil {
				line, _ = decoder.InputPos()
				d.takeTuples(input, &open[len(open)-1], line+d.skippedLines)
			}
		case xml.CharData:
			if len(open) > 0 && open[len(open)-1].owner != nil {
				open[len(open)-1].add(token, line)
			}
		case xml.Comment:
			if len(open) > 0 && len(open[len(open)-1].text) > 0 { // keep the count of lines
				open[len(open)-1].add([]byte(" "+strings.Repeat("\n", strings.Count(string(token), "\n"))), line)
			}
		case xml.EndElement:
			if len(open) == 0 || !strings.EqualFold(open[len(open)-1].tag, token.Name.Local) {
				return nil, file.Line(line).Errorf("invalid XML: </%s> does not close the element that is open", token.Name.Local)
			}
			open[len(open)-1].close()
			open = open[:len(open)-1]
		}
		if err != nil {
			return nil, file.Line(line).Errorf("%w", err)
		}
	}
}

// takeTuples moves the plain text after a relation's start tag past the decoder, which would read it byte by byte.
// The decoder does not read ahead of a start tag's last byte.
func (d *document) takeTuples(input *strings.Reader, relation *level, line int) {
	at := len(d.file.Text) - input.Len()
	text, _, _ := strings.Cut(d.file.Text[at:], "<")
	if text == "" || strings.HasSuffix(d.file.Text[:at], "/>") || strings.Contains(text, "&") {
		return
	}
	relation.add([]byte(text), line)
	d.skippedLines += strings.Count(text, "\n")
	input.Reset(d.file.Text[at+len(text):])
}

func (d *document) ending(err error, line int, open []level) error {
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		return d.file.Line(syntax.Line+d.skippedLines).Errorf("invalid XML: %s", syntax.Msg)
	} else if !errors.Is(err, io.EOF) {
		return d.file.Line(line).Errorf("invalid XML: %w", err)
	} else if len(open) > 0 {
		return d.file.Line(line).Errorf("the file is cut short: <%s> is never closed", open[len(open)-1].tag)
	}
	return nil
}

func (d *document) start(open []level, token xml.StartElement, line int) ([]level, error) {
	next := level{tag: strings.ToLower(token.Name.Local)}
	switch {
	case len(open) == 0 && next.tag != "instance":
		return nil, fmt.Errorf("this XML is not XCSP 2.1: it starts with <%s>, not <instance>", token.Name.Local)
	case len(open) == 0 && d.checked[[2]string{"instance"}]:
		return nil, errors.New("a second <instance> starts here; a file holds one problem")
	case len(open) == 0:
		d.checked[[2]string{"instance"}] = true
	case len(open) == maxDepth:
		return nil, errkind.Errorf(dcop.ErrLimit, "the XML passes the limit of %d levels of nesting", maxDepth)
	case open[len(open)-1].tag == "variables" && (next.tag == "var" || next.tag == "array"):
		return nil, errors.New("this is XCSP3, which is not supported; only XCSP 2.1 is")
	case open[len(open)-1].foreign:
		next.foreign = true
		if attributesOf[next.tag] != nil {
			d.warnOnce(next.tag, line, fmt.Sprintf("this <%s> is ignored, as it stands inside an unknown element", next.tag))
		}
	case open[len(open)-1].owner != nil && (next.tag == "parameters" || next.tag == "expression" || next.tag == "functional"):
		next.owner = open[len(open)-1].owner
	case open[len(open)-1].takesComparison(next.tag):
		parameters := &open[len(open)-1]
		parameters.comparisons = append(parameters.comparisons, comparisonTag{next.tag, len(parameters.text)})
	case !slices.Contains(knownTags, next.tag):
		next.foreign = true
		return append(open, next), d.unknownElement(token.Name.Local, open[len(open)-1].tag, line)
	case attributesOf[next.tag] != nil:
		e, err := d.define(next.tag, token.Attr, line)
		if err != nil {
			return nil, err
		}
		if next.tag != "constraints" {
			next.owner = e
		}
	}
	return append(open, next), nil
}

func (l *level) takesComparison(tag string) bool {
	if _, compares := allowedTotals[tag]; !compares || l.tag != "parameters" || l.owner == nil {
		return false
	}
	name, isGlobal := l.owner.global()
	return isGlobal && name == "weightedsum"
}

func (l *level) add(text []byte, line int) {
	if len(l.text) == 0 && l.tag != "parameters" && l.tag != "expression" && l.owner.text == "" {
		l.owner.textLine = line
	}
	l.text = append(l.text, text...)
}

func (l *level) close() {
	switch {
	case l.owner == nil || l.tag == "expression":
	case l.tag == "parameters":
		l.owner.parameters, l.owner.comparisons = string(l.text), l.comparisons
	case l.owner.text == "":
		l.owner.text = string(l.text)
	}
}

func (d *document) define(tag string, attributes []xml.Attr, line int) (*element, error) {
	e, names := &element{line: line, textLine: line}, attributesOf[tag]
	d.elements[tag] = append(d.elements[tag], e)
	var given [len(e.attributes)]bool
	var unknown []string
	for _, attribute := range attributes {
		name := attribute.Name.Local
		at := slices.IndexFunc(names, func(known string) bool { return strings.EqualFold(known, name) })
		if at >= 0 && given[at] {
			return nil, fmt.Errorf("<%s> has the attribute %q twice", tag, name)
		} else if at >= 0 {
			e.attributes[at], given[at] = strings.TrimSpace(attribute.Value), true
		} else if strings.EqualFold(name, dialectAttributes[tag]) {
			e.dialect = strings.TrimSpace(attribute.Value)
		} else if name != "arity" && !strings.HasPrefix(name, "nb") && !d.checked[[2]string{tag, name}] {
			unknown = append(unknown, name)
		}
	}
	for _, name := range unknown {
		likely := likelyAttribute(name, names)
		if at := slices.Index(names, likely); likely == "" {
			d.checked[[2]string{tag, name}] = true
		} else if !given[at] {
			return nil, fmt.Errorf("<%s> has the unknown attribute %q; did you mean %q?", tag, name, likely)
		}
	}
	return e, nil
}

// likelyAttribute also knows the short and the natural words that people write, such as "default" and "objective".
func likelyAttribute(name string, known []string) string {
	name = strings.ToLower(name)
	for _, candidate := range known {
		if len(name) > 2 && strings.HasPrefix(strings.ToLower(candidate), name) || name == "objective" && candidate == "maximize" {
			return candidate
		}
	}
	return source.Likely(name, slices.Values(known))
}

// unknownElement refuses a likely slip, and warns of anything else in a list of definitions.
func (d *document) unknownElement(tag, parent string, line int) error {
	if d.checked[[2]string{"<" + tag, parent}] {
		return nil
	}
	d.checked[[2]string{"<" + tag, parent}] = true
	read := slices.AppendSeq([]string{"domains", "variables", "relations", "predicates", "functions", "parameters"}, maps.Keys(attributesOf))
	if likely := source.Likely(tag, slices.Values(read)); likely != "" && len(tag) < len(likely)+3 {
		return fmt.Errorf("<%s> is not an element of XCSP 2.1; did you mean <%s>?", tag, likely)
	}
	holdsValues := parent == "domain" || parent == "relation" || parent == "parameters" || parent == "functional"
	if holdsValues && slices.Contains([]string{"i", "interval", "tuple", "weight", "list", "var", "dict"}, strings.ToLower(tag)) {
		return fmt.Errorf("<%s> belongs to XCSP's fully tagged notation, which is not supported; write the <%s> as text", tag, parent)
	}
	if holdsValues || parent == "constraints" || parent == "variables" {
		d.warnOnce(tag, line, fmt.Sprintf("the unknown element <%s> in <%s> is ignored", tag, parent))
	}
	return nil
}

func (d *document) warnOnce(topic string, line int, message string) {
	if !d.warned[topic] && len(d.warned) < maxWarnings {
		d.warned[topic] = true
		d.file.Line(line).Warnf("%s", message)
	}
}
