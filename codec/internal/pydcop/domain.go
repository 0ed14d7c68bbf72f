package pydcop

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/cecdpop/cecdpop/codec/internal/pydcop/yamltree"
	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

type domain struct {
	number int
	place  source.Place
	values []dcop.Value
	// indices and words, which remembers how unquoted words were found, are made by the first look-up.
	indices map[dcop.Value]int
	words   map[string]int
}

func (d *domain) index(value dcop.Value) (int, bool) {
	if d.indices == nil {
		d.indices, d.words = make(map[dcop.Value]int, len(d.values)), map[string]int{}
		for index, member := range d.values {
			d.indices[member] = index
		}
	}
	index, found := d.indices[value]
	return index, found
}

// find returns the index of the value that a word stands for. A quoted word is text if it can be.
func (d *domain) find(word string, quoted bool) (int, bool) {
	if n, isNumber := smallNumber(word); isNumber && !quoted {
		// Most domains count upwards, and then a number's place is known.
		if index := n - d.values[0].Int(); 0 <= index && index < int64(len(d.values)) && d.values[index] == dcop.Int(n) {
			return int(index), true
		}
	}
	if quoted {
		if index, found := d.index(dcop.Text(word)); found {
			return index, true
		}
	}
	if index, found := d.words[word]; found {
		return index, true
	}
	for _, candidate := range meanings(word) {
		if index, found := d.index(candidate); found {
			d.words[word] = index
			return index, true
		}
	}
	return 0, false
}

// member is find for a single look-up, which is not worth an index. Its error has no place.
func (n node) member(variable *dcop.Variable) (dcop.Value, error) {
	if n.Kind != yamltree.Scalar {
		return dcop.Value{}, fmt.Errorf("the value of %q must be one word or number, not a list or a map", variable.Name)
	}
	candidates := meanings(n.Value)
	if !n.isPlain() {
		candidates = slices.Insert(candidates, 0, dcop.Text(n.Value))
	}
	for _, candidate := range candidates {
		if index := slices.Index(variable.Domain, candidate); index >= 0 {
			return variable.Domain[index], nil
		}
	}
	composed := norm.NFC.String(n.Value) // some systems save an accent as a character of its own
	for _, value := range variable.Domain {
		if value.Kind() == dcop.KindText && norm.NFC.String(value.String()) == composed {
			return value, nil
		}
	}
	return dcop.Value{}, (&domain{values: variable.Domain}).missing(n.Value, variable.Name)
}

// meanings returns the values that an unquoted word may stand for, the likeliest first.
func meanings(word string) []dcop.Value {
	value, _ := resolve(word)
	candidates := []dcop.Value{value, dcop.Text(word)}
	switch value.Kind() {
	case dcop.KindInt:
		candidates = append(candidates, dcop.Float(value.Float()))
	case dcop.KindFloat:
		if whole := dcop.Int(value.Int()); whole.Float() == value.Float() {
			candidates = append(candidates, whole)
		}
	}
	return candidates
}

func (d *domain) texts() iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, value := range d.values {
			if value.Kind() == dcop.KindText && !yield(value.String()) {
				return
			}
		}
	}
}

// missing words the error for a value that is not there.
func (d *domain) missing(word, variable string) error {
	const shown = 8
	var list []string
	for _, value := range d.values[:min(len(d.values), shown)] {
		list = append(list, value.String())
	}
	if len(d.values) > shown {
		list = append(list, "…")
	}
	return fmt.Errorf("%.60q is not in the domain of %q (%.200s)%s", word, variable, strings.Join(list, ", "), source.Hint(word, d.texts()))
}

var domainKeys = schema{vital: []string{"values"}, other: []string{"type", "initial_value", "name", "description"}}

func (r *reader) readDomain(name string, e entry) error {
	what, list := named("domain", name), e.value
	if list.Kind == yamltree.Map {
		found, err := r.fields(list, what, domainKeys, nil)
		if err != nil {
			return err
		}
		list = found.get("values")
	}
	d, err := r.newDomain(e.key, list, what)
	if err != nil {
		return err
	}
	if first := r.domains[name]; first == nil {
		r.domains[name] = d
	} else if !slices.Equal(first.values, d.values) {
		return e.key.errorf("%s is also defined at %s, with other values", what, first.place)
	}
	return nil
}

func (r *reader) newDomain(key, list node, what string) (*domain, error) {
	r.domainCount++
	d := &domain{number: r.domainCount, place: key.Place()}
	items := list.items()
	if len(items) == 0 {
		return nil, key.errorf("%s has no values", what)
	}
	for _, item := range items {
		values, err := r.valuesOf(item, what, len(items) == 1)
		if err != nil {
			return nil, err
		}
		if len(d.values)+len(values) > dcop.MaxDomain {
			return nil, errkind.Mark(dcop.ErrLimit, item.errorf("%s passes the limit of %d values", what, dcop.MaxDomain))
		}
		d.values = append(d.values, values...)
	}
	seen := map[dcop.Value]bool{}
	for _, value := range d.values {
		if value.Kind() == dcop.KindText {
			r.texts[value.String()] = true
		}
		if seen[value] {
			return nil, list.errorf("%s holds %s twice", what, value)
		} else if len(items) > 1 {
			seen[value] = true
		}
	}
	if only := items[0]; len(items) == 1 && only.isPlain() && d.values[0].Kind() == dcop.KindText &&
		(list.Kind != yamltree.List || strings.ContainsAny(only.Value, " ;")) {
		return nil, only.errorf("%s would have the one value %.60q; write a list as [a, b, c] and a range as [1 .. 5], or one value in quotes", what, only.Value)
	}
	if err := r.budget.Values(len(d.values)); err != nil {
		return nil, key.errorf("%s: %w", what, err)
	}
	return d, nil
}

// valuesOf reads one item of a domain: a value, or a range. Like pyDcop it takes a range in quotes if that stands alone.
func (r *reader) valuesOf(item node, what string, alone bool) ([]dcop.Value, error) {
	before, after, isRange := strings.Cut(item.Value, "..")
	first, firstErr := strconv.ParseInt(strings.TrimSpace(before), 10, 64)
	last, lastErr := strconv.ParseInt(strings.TrimSpace(after), 10, 64)
	if !isRange || !item.isPlain() && (!alone || item.isTaggedText()) || strings.Trim(item.Value, "0123456789+-. ") != "" {
		value, err := r.value(item, "a value of "+what)
		return []dcop.Value{value}, err
	}
	if firstErr != nil || lastErr != nil || last < first {
		return nil, item.errorf("%s: the range %.60q must be two whole numbers, the lower first", what, item.Value)
	}
	if uint64(last-first) >= dcop.MaxDomain {
		return nil, errkind.Mark(dcop.ErrLimit, item.errorf("%s passes the limit of %d values", what, dcop.MaxDomain))
	}
	values := make([]dcop.Value, last-first+1)
	for i := range values {
		values[i] = dcop.Int(first + int64(i))
	}
	return values, nil
}

// domainOf reads a variable's "domain": a name, or a list of its own.
func (r *reader) domainOf(n node, what string) (*domain, error) {
	if n.Kind == yamltree.List {
		return r.newDomain(n, n, "the domain of "+what)
	}
	if n.Kind != yamltree.Scalar {
		return nil, n.notText("the domain of " + what)
	}
	if d := r.domains[n.Value]; d != nil {
		return d, nil
	}
	return nil, n.errorf("%s: there is no domain %q%s", what, n.Value, source.Hint(n.Value, maps.Keys(r.domains)))
}
