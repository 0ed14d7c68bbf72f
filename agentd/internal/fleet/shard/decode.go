package shard

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/cecdpop/cecdpop/dcop"
)

var errMalformed = errors.New("a stored part is malformed")

// decoder reads what encoder wrote. After its first error it reads only zeros.
type decoder struct {
	rest    []byte
	format  int
	err     error
	domains [][]dcop.Value
	tables  []*dcop.Table
}

func newDecoder(stored []byte) *decoder {
	d := &decoder{rest: stored}
	d.format = d.number()
	if d.format != format && d.format != sumsFormat {
		d.fail(fmt.Errorf("a stored part has format %d, and this program reads formats %d and %d", d.format, format, sumsFormat))
	}
	return d
}

// DecodeDirectory undoes [Directory.Encode].
func DecodeDirectory(stored []byte) (Directory, error) {
	d := newDecoder(stored)
	directory := make(Directory, d.count())
	for i := range directory {
		for range d.count() {
			directory[i] = append(directory[i], d.text())
		}
	}
	return directory, d.finish()
}

func (m *Merger) decode(stored []byte) error {
	d := newDecoder(stored)
	m.problem.Name, m.problem.Objective = d.text(), dcop.Objective(d.text())
	if d.format == sumsFormat {
		m.sums = dcop.SumMethod(d.text())
	}
	for range d.count() {
		_, cutoff := d.cell()
		m.problem.Cutoff = &cutoff
	}
	for range d.count() {
		index := d.number()
		variable, role := d.variable()
		if _, known := m.variables[index]; !known || role == roleOwn { // only its own shard has the initial value
			m.variables[index] = variable
		}
		if role == roleOwn {
			m.agents[variable.Owner()] = true
		}
	}
	for range d.count() {
		index := d.number()
		m.constraints[index] = dcop.Constraint{Name: d.text(), Scope: d.list(), Table: resolve(d, &d.tables, d.table)}
	}
	for range d.count() {
		m.ties[[2]int{d.number(), d.number()}] = true
	}
	return d.finish()
}

func (d *decoder) fail(err error) { d.rest, d.err = nil, cmp.Or(d.err, err) }

func (d *decoder) finish() error {
	if len(d.rest) > 0 {
		d.fail(errMalformed)
	}
	return d.err
}

func (d *decoder) unsigned() uint64 {
	number, size := binary.Uvarint(d.rest)
	if size <= 0 {
		d.fail(errMalformed)
		return 0
	}
	d.rest = d.rest[size:]
	return number
}

func (d *decoder) signed() int64 {
	zigzag := d.unsigned()
	return int64(zigzag>>1) ^ -int64(zigzag&1)
}

func (d *decoder) number() int {
	number := d.unsigned()
	if number > math.MaxInt32 {
		d.fail(errMalformed)
		return 0
	}
	return int(number)
}

// count reads a length, and believes it only if as many bytes follow.
func (d *decoder) count() int {
	count := d.number()
	if count > len(d.rest) {
		d.fail(errMalformed)
		return 0
	}
	return count
}

func (d *decoder) text() string {
	size := d.count()
	text := string(d.rest[:size])
	d.rest = d.rest[size:]
	return text
}

func (d *decoder) list() []int {
	numbers := make([]int, d.count())
	for i := range numbers {
		numbers[i] = d.number()
	}
	return numbers
}

// resolve undoes refer.
func resolve[T any](d *decoder, known *[]T, read func() T) (thing T) {
	switch number := d.number(); {
	case number < len(*known):
		thing = (*known)[number]
	case number == len(*known):
		thing = read()
		*known = append(*known, thing)
	default:
		d.fail(errMalformed)
	}
	return thing
}

func (d *decoder) variable() (variable dcop.Variable, role int) {
	variable.Name, variable.Agent, role = d.text(), d.text(), d.number()
	value := d.number()
	variable.Domain = resolve(d, &d.domains, d.domain)
	switch {
	case role == roleExternal:
		variable.External, variable.Reading = true, value
	case value > len(variable.Domain):
		d.fail(errMalformed)
	case value > 0:
		variable.Initial = &variable.Domain[value-1]
	}
	return variable, role
}

func (d *decoder) domain() []dcop.Value {
	domain := make([]dcop.Value, d.count())
	for i := range domain {
		switch d.number() {
		case int(dcop.KindInt):
			domain[i] = dcop.Int(d.signed())
		case int(dcop.KindFloat):
			domain[i] = dcop.Float(math.Float64frombits(d.unsigned()))
		case int(dcop.KindText):
			domain[i] = dcop.Text(d.text())
		case int(dcop.KindBool):
			domain[i] = dcop.Bool(d.signed() != 0)
		default:
			d.fail(errMalformed)
		}
	}
	return domain
}

func (d *decoder) table() *dcop.Table {
	kind := kindCells
	if d.format == sumsFormat {
		kind = d.number()
	}
	switch kind {
	case kindCells:
		return d.cells()
	case kindSum:
		return d.sum()
	}
	d.fail(errMalformed)
	return nil
}

func (d *decoder) sum() *dcop.Table {
	sum := dcop.Sum{Terms: make([][]int64, d.count())}
	for i := range sum.Terms {
		sum.Terms[i] = make([]int64, d.count())
		for value := range sum.Terms[i] {
			sum.Terms[i][value] = d.signed()
		}
		if len(sum.Terms[i]) == 0 {
			d.fail(errMalformed)
			return nil
		}
	}
	from, _ := sum.Range()
	for range d.count() {
		skipped, cost := d.cell()
		from += int64(skipped)
		sum.Steps = append(sum.Steps, dcop.Step{From: from, Cost: cost})
	}
	table, err := dcop.NewSumTable(sum)
	if err != nil {
		d.fail(errMalformed)
	}
	return table
}

func (d *decoder) cells() *dcop.Table {
	sizes := d.list()
	_, fallback := d.cell()
	builder, err := dcop.NewTable(sizes, fallback)
	if err != nil {
		d.fail(errMalformed)
		return nil
	}
	cells, next, count := uint64(1), uint64(0), d.count()
	for _, size := range sizes {
		cells *= uint64(size)
	}
	builder.Expect(count)
	for range count {
		skipped, cost := d.cell()
		if skipped >= cells-next {
			d.fail(errMalformed)
			return nil
		}
		builder.SetCell(int64(next+skipped), cost)
		next += skipped + 1
	}
	return builder.Table()
}

func (d *decoder) cell() (skipped uint64, cost dcop.Cost) {
	head := d.unsigned()
	switch head % forms {
	case formWhole:
		cost = dcop.Whole(d.signed())
	case formForbidden:
		cost = dcop.Forbidden()
	default:
		var err error
		if cost, err = dcop.ParseCost(d.text()); err != nil {
			d.fail(errMalformed)
		}
	}
	return head / forms, cost
}
