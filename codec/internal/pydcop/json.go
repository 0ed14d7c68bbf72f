package pydcop

import (
	"encoding/json"
	"fmt"
	"strings"

	"go.yaml.in/yaml/v3"
)

// jsonReader gives valid JSON the form of YAML nodes, with their places. The YAML library refuses some JSON, such as
// an escaped surrogate pair.
type jsonReader struct {
	decoder              *json.Decoder
	text                 string
	offset, line, column int
}

// readJSON reads objects to some depth. Anything deeper, and any list, becomes an empty list.
func readJSON(text string, depth int) (*yaml.Node, error) {
	r := jsonReader{decoder: json.NewDecoder(strings.NewReader(text)), text: text, line: 1, column: 1}
	r.decoder.UseNumber()
	return r.value(depth)
}

func (r *jsonReader) value(depth int) (*yaml.Node, error) {
	r.seekToken()
	n := &yaml.Node{Kind: yaml.ScalarNode, Line: r.line, Column: r.column}
	if first := r.text[r.offset]; first == '[' || first == '{' && depth == 0 {
		n.Kind = yaml.SequenceNode
		return n, r.decoder.Decode(new(json.RawMessage))
	}
	token, err := r.decoder.Token()
	switch token := token.(type) {
	case json.Delim:
		return n, r.object(n, depth-1)
	case string:
		n.Value, n.Style = token, yaml.DoubleQuotedStyle
	case nil:
		n.Tag = "!!null"
	default:
		n.Value = fmt.Sprint(token)
	}
	return n, err
}

func (r *jsonReader) object(n *yaml.Node, depth int) error {
	n.Kind = yaml.MappingNode
	for len(n.Content)%2 == 1 || r.decoder.More() {
		child, err := r.value(depth)
		if err != nil {
			return err
		}
		n.Content = append(n.Content, child)
	}
	_, err := r.decoder.Token()
	return err
}

func (r *jsonReader) seekToken() {
	start := len(r.text) - len(strings.TrimLeft(r.text[r.decoder.InputOffset():], " \t\r\n,:"))
	for _, character := range r.text[r.offset:start] {
		r.column++
		if character == '\n' {
			r.line, r.column = r.line+1, 1
		}
	}
	r.offset = start
}
