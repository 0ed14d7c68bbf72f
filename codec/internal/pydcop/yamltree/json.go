package yamltree

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/source"
)

// jsonReader gives valid JSON the form of YAML nodes, with their places. The YAML library refuses some JSON, such as
// an escaped surrogate pair.
type jsonReader struct {
	*tree
	decoder              *json.Decoder
	text                 string
	offset, line, column int
}

// ReadJSON reads valid JSON, with objects to some depth. Anything deeper, and any list, becomes an empty list.
func ReadJSON(file *source.File, depth int) (Node, error) {
	r := jsonReader{tree: &tree{file: file}, decoder: json.NewDecoder(strings.NewReader(file.Text)), text: file.Text, line: 1, column: 1}
	r.decoder.UseNumber()
	if err := r.value(depth); err != nil {
		return Node{}, err
	}
	return r.node(0), nil
}

func (r *jsonReader) value(depth int) error {
	r.seekToken()
	at := position{int32(r.line), int32(r.column)}
	if first := r.text[r.offset]; first == '[' || first == '{' && depth == 0 {
		r.finish(r.add(record{kind: List, position: at}), 0)
		return r.decoder.Decode(new(json.RawMessage))
	}
	token, err := r.decoder.Token()
	switch token := token.(type) {
	case json.Delim:
		return r.object(at, depth-1)
	case string:
		r.addRewritten(record{position: at, style: Quoted, tag: Text}, token)
	case nil:
		r.addRewritten(record{position: at, tag: Null}, "")
	default:
		r.addRewritten(record{position: at}, fmt.Sprint(token))
	}
	return err
}

func (r *jsonReader) object(at position, depth int) error {
	index, children := r.add(record{kind: Map, position: at}), 0
	for ; children%2 == 1 || r.decoder.More(); children++ {
		if err := r.value(depth); err != nil {
			return err
		}
	}
	r.finish(index, children)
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
