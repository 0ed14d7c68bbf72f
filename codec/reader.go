package codec

import (
	"cmp"
	"fmt"
	"unsafe"

	"github.com/vmihailenco/msgpack/v5/msgpcode"

	"github.com/cecdpop/cecdpop/internal/hugepage"
)

const (
	maxNesting = 8
	// An element of one byte can decode to a struct of a hundred, so long lists must be backed by real bytes.
	freeElements    = 1 << 16
	bytesPerElement = 3
)

var (
	errCutShort  = fmt.Errorf("%w: a length runs past the end", ErrMalformed)
	errTrailing  = fmt.Errorf("%w: bytes follow the message", ErrMalformed)
	errNesting   = fmt.Errorf("%w: nested too deeply", ErrMalformed)
	errElements  = fmt.Errorf("%w: too many list elements for its size", ErrMalformed)
	errValueType = fmt.Errorf("%w: a float, an extension or an integer of 2^63 or more", ErrMalformed)
	errMismatch  = fmt.Errorf("%w: a value is not of the type that its key needs", ErrMalformed)
	errListAsMap = fmt.Errorf("%w: a list stands in place of a map", ErrMalformed)
)

// reader reads msgpack from a sender that it does not trust. The msgpack library would allocate whatever a length claims,
// recurse without limit and wrap large integers. Nil reads as zero, false or empty, and so does everything after an error.
type reader struct {
	body     []byte
	at       int
	depth    int
	elements int64 // how many more list elements may come
	inPlace  bool  // the body is the reader's to keep and to change
	err      error
}

func newReader(body []byte) reader {
	return reader{body: body, elements: freeElements + int64(len(body)/bytesPerElement)}
}

// checkStructure makes a body safe for the msgpack library.
func checkStructure(body []byte) error {
	r := newReader(body)
	r.skip()
	return r.finish()
}

// finish returns the first error. The body must have been read to its end.
func (r *reader) finish() error {
	if r.at < len(r.body) {
		return errTrailing
	}
	return r.err
}

func (r *reader) fail(err error) { r.err, r.at = cmp.Or(r.err, err), len(r.body) }

// family is the type of a msgpack value.
type family uint8

const (
	familyRefused family = iota
	familyNil
	familyBool
	familyInt
	familyBytes // text too: some libraries write the one for the other
	familyList
	familyMap
)

// head is what a value's first byte says. The number is the value, its length or its count, unless width bytes follow with that.
type head struct {
	family family
	width  uint8
	signed bool
	number int8
}

var heads = func() [256]head {
	table := [256]head{}
	for i := range table {
		switch code := byte(i); {
		case msgpcode.IsFixedNum(code):
			table[code] = head{family: familyInt, number: int8(code)}
		case msgpcode.IsFixedString(code):
			table[code] = head{family: familyBytes, number: int8(code & msgpcode.FixedStrMask)}
		case msgpcode.IsFixedArray(code):
			table[code] = head{family: familyList, number: int8(code & msgpcode.FixedArrayMask)}
		case msgpcode.IsFixedMap(code):
			table[code] = head{family: familyMap, number: int8(code & msgpcode.FixedMapMask)}
		}
	}
	table[msgpcode.Nil] = head{family: familyNil}
	table[msgpcode.False], table[msgpcode.True] = head{family: familyBool}, head{family: familyBool, number: 1}
	widening := func(h head, codes ...byte) {
		for _, code := range codes {
			table[code] = h
			h.width *= 2
		}
	}
	widening(head{family: familyInt, width: 1}, msgpcode.Uint8, msgpcode.Uint16, msgpcode.Uint32, msgpcode.Uint64)
	widening(head{family: familyInt, width: 1, signed: true}, msgpcode.Int8, msgpcode.Int16, msgpcode.Int32, msgpcode.Int64)
	widening(head{family: familyBytes, width: 1}, msgpcode.Str8, msgpcode.Str16, msgpcode.Str32)
	widening(head{family: familyBytes, width: 1}, msgpcode.Bin8, msgpcode.Bin16, msgpcode.Bin32)
	widening(head{family: familyList, width: 2}, msgpcode.Array16, msgpcode.Array32)
	widening(head{family: familyMap, width: 2}, msgpcode.Map16, msgpcode.Map32)
	return table
}()

// next reads the head of a value.
func (r *reader) next() (family, int64) {
	if r.at == len(r.body) {
		r.fail(errCutShort)
		return familyNil, 0
	}
	h := heads[r.body[r.at]]
	r.at++
	if h.width == 0 && h.family != familyRefused {
		return h.family, int64(h.number)
	}
	var number int64
	for _, b := range r.take(int64(h.width)) {
		number = number<<8 | int64(b)
	}
	if h.signed {
		unused := 64 - 8*h.width
		return h.family, number << unused >> unused
	}
	if h.family == familyRefused || number < 0 {
		r.fail(errValueType)
		return familyNil, 0
	}
	return h.family, number
}

func (r *reader) expect(wanted family) int64 {
	found, number := r.next()
	if found != wanted && found != familyNil {
		r.fail(errMismatch)
		return 0
	}
	return number
}

func (r *reader) take(length int64) []byte {
	if length > int64(len(r.body)-r.at) {
		r.fail(errCutShort)
		return nil
	}
	start := r.at
	r.at += int(length)
	return r.body[start:r.at]
}

// takeNil reads the next value only if it is nil.
func (r *reader) takeNil() bool {
	isNil := r.at < len(r.body) && r.body[r.at] == msgpcode.Nil
	r.at += oneIf(isNil)
	return isNil
}

// view returns text or bytes without copying them.
func (r *reader) view() []byte {
	if rest := r.body[r.at:]; len(rest) > 0 { // every key and most names take this short cut
		if length := int(rest[0] - msgpcode.FixedStrLow); length <= int(msgpcode.FixedStrMask) && length < len(rest) {
			r.at += 1 + length
			return rest[1 : 1+length]
		}
	}
	return r.take(r.expect(familyBytes))
}

func (r *reader) readInt() int64     { return r.expect(familyInt) }
func (r *reader) readBool() bool     { return r.expect(familyBool) == 1 }
func (r *reader) readString() string { return string(r.view()) }

// readBytes returns bytes that are aligned for the cells of a table. It copies, unless it may keep the body and they
// are nearly all of it, so that they hold on to little else.
func (r *reader) readBytes() []byte {
	if r.takeNil() {
		return nil
	}
	view := r.view()
	if r.inPlace && len(view) >= leastPiece && len(view) >= len(r.body)-len(r.body)/64 {
		const widestCell = 8
		start := r.at - len(view) - int(uintptr(unsafe.Pointer(&view[0]))%widestCell)
		if start >= 0 { // they move down over bytes that have been read
			data := r.body[start : start+len(view) : start+len(view)]
			copy(data, view)
			return data
		}
	}
	data := hugepage.Make(len(view))
	copy(data, view)
	return data
}

// openList returns a count that is safe to allocate. Like openStruct, it needs a close after the content.
func (r *reader) openList() int { return r.open(familyList, r.expect(familyList)) }

// openStruct returns the number of keys. It takes an empty list for an empty map, as some languages cannot tell them apart.
func (r *reader) openStruct() int {
	found, count := r.next()
	switch {
	case found == familyList && count > 0:
		r.fail(errListAsMap)
	case found != familyMap && found != familyList && found != familyNil:
		r.fail(errMismatch)
	}
	return r.open(found, count)
}

func (r *reader) open(found family, count int64) int {
	r.depth++
	if found == familyList {
		r.elements -= count
	}
	switch {
	case r.depth > maxNesting && found != familyNil:
		r.fail(errNesting)
	case r.elements < 0:
		r.fail(errElements)
	case count > int64(len(r.body)-r.at):
		r.fail(errCutShort)
	default:
		return int(count)
	}
	return 0
}

func (r *reader) close() { r.depth-- }

// skip passes over one value, which must keep the limits like any other.
func (r *reader) skip() {
	switch found, number := r.next(); found {
	case familyBytes:
		r.take(number)
	case familyList, familyMap:
		for left := r.open(found, number); left > 0 && r.err == nil; left-- {
			r.skip()
			if found == familyMap {
				r.skip()
			}
		}
		r.close()
	default:
	}
}
