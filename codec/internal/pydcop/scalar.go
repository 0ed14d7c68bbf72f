package pydcop

import (
	"math"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/pydcop/yamltree"
	"github.com/cecdpop/cecdpop/codec/internal/tables"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// resolve gives an unquoted word its type by the rules of YAML 1.1, which pyDcop's parser follows and ours does not.
// Odd says that the word is a number in a base other than it seems, such as 010 or 9:30.
func resolve(word string) (value dcop.Value, odd bool) {
	switch strings.ToLower(word) {
	case "true", "yes", "on":
		return dcop.Bool(true), false
	case "false", "no", "off":
		return dcop.Bool(false), false
	}
	digits := strings.TrimLeft(word, "+-")
	if digits == "" || len(word) > len(digits)+1 || !strings.ContainsRune("0123456789.", rune(digits[0])) {
		return dcop.Text(word), false
	}
	bare := strings.ReplaceAll(word, "_", "")
	if n, err := strconv.ParseInt(bare, 0, 64); err == nil && !strings.ContainsAny(bare, "oO") {
		return dcop.Int(n), digits[0] == '0' && n != 0 && !strings.ContainsAny(bare, "xXbB") && max(n, -n) > 7
	}
	if f, err := strconv.ParseFloat(bare, 64); err == nil && strings.ContainsAny(bare, ".eE") && !strings.ContainsAny(bare, "xX") {
		return dcop.Float(f), false
	}
	if n, ok := sexagesimal(digits); ok && word[0] == '-' {
		return dcop.Int(-n), true
	} else if ok {
		return dcop.Int(n), true
	}
	return dcop.Text(word), false
}

// smallNumber reads a word of up to nine digits that every version of YAML takes for a decimal number.
func smallNumber(word string) (n int64, ok bool) {
	if word == "" || len(word) > 9 || word[0] == '0' && len(word) > 1 {
		return 0, false
	}
	for i := range len(word) {
		digit := word[i] - '0'
		if digit > 9 {
			return 0, false
		}
		n = n*10 + int64(digit)
	}
	return n, true
}

// shortCost reads the usual cost, a decimal with up to nine digits before the point and six after it.
func shortCost(text string) (cost dcop.Cost, ok bool) {
	unsigned, negative := strings.CutPrefix(text, "-")
	whole, places, _ := strings.Cut(unsigned, ".")
	units, ok := smallNumber(whole)
	if !ok || len(places) > 6 {
		return dcop.Cost{}, false
	}
	for i := range len(places) {
		digit := places[i] - '0'
		if digit > 9 {
			return dcop.Cost{}, false
		}
		units = units*10 + int64(digit)
	}
	if negative {
		units = -units
	}
	return dcop.Unscale(units, len(places)), true
}

func sexagesimal(text string) (n int64, ok bool) {
	parts := strings.Split(text, ":")
	for i, part := range parts {
		digit, err := strconv.ParseUint(part, 10, 31)
		if err != nil || i > 0 && (digit > 59 || len(part) > 2) || n > math.MaxInt32 {
			return 0, false
		}
		n = n*60 + int64(digit)
	}
	return n, len(parts) > 1 && text[0] != '0'
}

func (n node) isPlain() bool { return n.Kind == yamltree.Scalar && n.Style == 0 }

func (n node) isTaggedText() bool { return n.Style&yamltree.Tagged != 0 && n.Is(yamltree.Text) }

// value reads a member of a domain.
func (r *reader) value(n node, what string) (dcop.Value, error) {
	text, err := n.text(what)
	if err != nil {
		return dcop.Value{}, err
	}
	if n.isNull() {
		return dcop.Value{}, n.errorf("%s is empty or null; put quotes around it if it is text", what)
	}
	if n.isTaggedText() || n.Style != 0 && n.Style&yamltree.Tagged == 0 {
		return dcop.Text(strings.Clone(text)), nil
	}
	value, odd := resolve(strings.Clone(text))
	if odd {
		r.warnOnce("odd number", n, "YAML 1.1 reads "+text+" as the number "+value.String()+", as pyDcop does; put quotes around it to keep it as text")
	}
	switch digits := strings.TrimPrefix(text, "-"); {
	case value.Kind() != dcop.KindText:
	case strings.HasPrefix(digits, ".") && n.Is(yamltree.Float):
		return dcop.Value{}, n.errorf("%s is %s, which is not a finite number", what, text)
	case digits == "" || strings.Trim(digits, "0123456789") != "":
	case digits[0] == '0':
		r.warnOnce("leading zero", n, "YAML 1.1 reads "+text+" as text, as pyDcop does; drop the leading zero if it is a number")
	default:
		return dcop.Value{}, errkind.Mark(dcop.ErrLimit, n.errorf("%s passes the limit of 64 bits; put quotes around it if it is text", what))
	}
	if n.Style&yamltree.Tagged != 0 && n.Is(yamltree.Float) && value.Kind() == dcop.KindInt {
		value = dcop.Float(value.Float())
	}
	return value, nil
}

// cost reads a cost exactly as it is written.
func (r *reader) cost(n node, what string) (dcop.Cost, error) {
	if cost, ok := shortCost(n.Value); ok {
		return cost, nil
	}
	text, err := n.text(what)
	if err != nil {
		return dcop.Cost{}, err
	}
	if strings.ContainsAny(text, "_xb") || strings.HasPrefix(strings.TrimLeft(text, "+-"), "0") {
		if value, err := r.value(n, what); err == nil && value.Kind() == dcop.KindInt {
			text = value.String()
		}
		text = strings.ReplaceAll(text, "_", "")
	}
	parse := tables.ParseCost
	if r.exactCosts {
		parse = tables.ParseExactCost
	}
	cost, err := parse(strings.TrimSpace(text), r.problem.Objective)
	if err != nil {
		return cost, n.errorf("%s: %w", what, err)
	}
	return cost, nil
}
