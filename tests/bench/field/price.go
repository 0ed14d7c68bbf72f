package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/cecdpop/cecdpop/dcop"
)

// numbers reads a wcsp file's words. After its first error it reads only zeros.
type numbers struct {
	words *bufio.Scanner
	err   error
}

func (n *numbers) next() int64 {
	if n.err != nil || !n.words.Scan() {
		n.err = cmp.Or(n.err, n.words.Err(), io.ErrUnexpectedEOF)
		return 0
	}
	number, err := strconv.ParseUint(n.words.Text(), 10, 63)
	if err != nil {
		n.err = fmt.Errorf("only plain tables can be priced: %w", err)
		return 0
	}
	return int64(number)
}

// priceWCSP adds up an assignment's cost as the file goes by, with none of the solver's readers or tables.
func priceWCSP(file io.Reader, assignment dcop.Assignment) (float64, error) {
	n := numbers{words: bufio.NewScanner(file)}
	n.words.Split(bufio.ScanWords)
	n.words.Scan() // the name
	variables, _, constraints, top := n.next(), n.next(), n.next(), n.next()
	values := map[int64]int64{}
	for variable := range variables {
		value, given := assignment[fmt.Sprint("x", variable)]
		if size := n.next(); !given || value.Kind() != dcop.KindInt || value.Int() < 0 || value.Int() >= size {
			return 0, cmp.Or(n.err, fmt.Errorf("x%d has no value of its domain", variable))
		}
		values[variable] = value.Int()
	}
	var sum int64
	for range constraints {
		sum += priceTable(&n, values)
		if sum >= top {
			return 0, errors.New("the assignment is forbidden")
		}
	}
	return float64(sum), n.err
}

func priceTable(n *numbers, values map[int64]int64) int64 {
	var chosen []int64
	for range n.next() {
		chosen = append(chosen, values[n.next()])
	}
	cost := n.next()
	for range n.next() {
		matches := true
		for _, value := range chosen {
			matches = n.next() == value && matches
		}
		if listed := n.next(); matches {
			cost = listed
		}
	}
	return cost
}
