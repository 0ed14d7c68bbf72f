package xcsp

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/tables"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

type domain struct {
	number int
	values []dcop.Value
	// indices has the whole numbers, however they are written. It is nil if the values count up by one.
	indices map[int64]int
	// fractions has the other values.
	fractions map[float64]int
	// decimal says that some value is written with a point, so that expressions take all of them as floats.
	decimal bool
	scaled  *scaled // once a weighted sum has needed it
}

// parseValue reads a whole number or a finite decimal.
func parseValue(word string) (number, bool) {
	if whole, err := strconv.ParseInt(word, 10, 64); err == nil {
		return number{whole: whole}, true
	}
	real, err := strconv.ParseFloat(word, 64)
	return number{real: real, isFloat: true}, err == nil && strings.ContainsAny(word, ".eE") && !strings.ContainsAny(word, "xX_")
}

// asWhole reports whether n is a whole number, as 2.0 is.
func (n number) asWhole() (int64, bool) {
	if !n.isFloat {
		return n.whole, true
	}
	return int64(n.real), n.real == math.Trunc(n.real) && math.Abs(n.real) < math.MaxInt64
}

func (d *domain) index(value number) (index int, found bool) {
	whole, isWhole := value.asWhole()
	switch {
	case !isWhole:
		index, found = d.fractions[value.real]
	case d.indices != nil:
		index, found = d.indices[whole]
	default:
		first := d.values[0].Int()
		index, found = int(whole-first), whole >= first && uint64(whole-first) < uint64(len(d.values))
	}
	return index, found
}

// at returns a value as expressions take it.
func (d *domain) at(index int) number {
	if d.decimal {
		return number{real: d.values[index].Float(), isFloat: true}
	}
	return number{whole: d.values[index].Int()}
}

func (d *domain) written(index int) number {
	if value := d.values[index]; value.Kind() == dcop.KindInt {
		return number{whole: value.Int()}
	}
	return d.at(index)
}

func (d *domain) add(n number) {
	if _, repeated := d.index(n); repeated {
		return
	}
	if whole, isWhole := n.asWhole(); isWhole {
		d.indices[whole] = len(d.values)
	} else {
		d.fractions[n.real] = len(d.values)
	}
	if n.isFloat {
		d.values, d.decimal = append(d.values, dcop.Float(n.real)), true
	} else {
		d.values = append(d.values, dcop.Int(n.whole))
	}
}

func (r *reader) readDomain(e *element) error {
	if r.domains[e.name()] != nil {
		return errors.New("it is defined twice")
	}
	d := &domain{number: len(r.domains), indices: map[int64]int{}, fractions: map[float64]int{}}
	text := strings.Join(strings.Fields(e.text), " ")
	if count, err := strconv.ParseUint(e.dialect, 10, 63); text == "" && err == nil && count > 0 {
		text = fmt.Sprint("1..", count) // as DCOPSolver reads it
	}
	for word := range strings.FieldsSeq(strings.ReplaceAll(strings.ReplaceAll(text, " ..", ".."), ".. ", "..")) {
		if err := r.addValues(d, word); err != nil {
			return err
		}
	}
	if len(d.values) == 0 {
		return errors.New("it has no values")
	}
	if tables.IsRange(d.values) {
		d.indices = nil
	}
	r.domains[e.name()] = d
	return nil
}

// addValues adds one value, or a range.
func (r *reader) addValues(d *domain, word string) error {
	before, after, isRange := strings.Cut(word, "..")
	if !isRange {
		after = before
	}
	first, firstIsNumber := parseValue(before)
	last, lastIsNumber := parseValue(after)
	if !firstIsNumber || !lastIsNumber || last.whole < first.whole || isRange && (first.isFloat || last.isFloat) {
		return fmt.Errorf("%.40q is not a number, or a range of whole numbers such as 1..5", word)
	}
	further := last.whole - first.whole
	if uint64(further) >= uint64(dcop.MaxDomain-len(d.values)) {
		return errkind.Errorf(dcop.ErrLimit, "it passes the limit of %d values", dcop.MaxDomain)
	}
	if err := r.budget.Values(int(further) + 1); err != nil {
		return err
	}
	d.add(first)
	for i := range further {
		d.add(number{whole: first.whole + i + 1})
	}
	return nil
}
