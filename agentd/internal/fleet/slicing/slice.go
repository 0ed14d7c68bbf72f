// Package slicing cuts a heavy run into narrower runs of the same agents, and puts together what those prove. It has no I/O.
//
// A slice fixes the first few variables of a [Cutset], which lie in the largest separators. That is cutset conditioning,
// as in MB-DPOP (Petcu and Faltings, 2007) and in parallel AND/OR search (Otten and Dechter, 2017). Slices share nothing but
// the best cost so far, which is the cutoff of each.
//
// Say that the cutset is x and y, with three values each. The whole, cut in three, gives the slices 0, 1 and 2, one for
// each value of x. Slice 0 finds the cost 21, and slice 1 proves that it holds nothing better. Slice 2 runs long, and is
// stopped with the bound 17 and cut in two: 2_0 and 2_1-2. Until both have finished, the run has the cost 21 and the bound 17.
package slicing

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Slice gives the values that the first variables of a cutset may take. Only the last span has more than one.
// The empty slice is the whole problem.
type Slice []Span

// Span is a stretch of a domain, by the indices of its first and last values.
type Span struct{ First, Last int }

func (s Span) size() int { return s.Last - s.First + 1 }

// WholeName is the name of the slice that fixes nothing.
const WholeName = "whole"

// String returns the slice's name, which is one token of a subject.
func (s Slice) String() string {
	if len(s) == 0 {
		return WholeName
	}
	words := make([]string, len(s))
	for i, span := range s {
		words[i] = strconv.Itoa(span.First)
		if span.Last > span.First {
			words[i] += "-" + strconv.Itoa(span.Last)
		}
	}
	return strings.Join(words, "_")
}

// Parse undoes [Slice.String].
func (c Cutset) Parse(name string) (s Slice, err error) {
	if name == WholeName {
		return nil, nil
	}
	words := strings.Split(name, "_")
	for i, word := range words[:min(len(words), len(c.Variables))] {
		first, last, isRange := strings.Cut(word, "-")
		if !isRange || i < len(words)-1 {
			last = first
		}
		var span Span
		span.First, _ = strconv.Atoi(first) // what is no number does not give the same name again
		span.Last, _ = strconv.Atoi(last)
		if span.First <= span.Last && span.Last < c.Variables[i].Values {
			s = append(s, span)
		}
	}
	if len(s) == 0 || s.String() != name {
		return nil, fmt.Errorf("the run has no slice %.80q", name)
	}
	return s, nil
}

// Cut returns about so many slices that together hold what one does, or none if that has nothing left to fix.
// Stored runs rely on its giving the same ones in every version.
func (c Cutset) Cut(whole Slice, parts int) []Slice {
	level := []Slice{whole}
	for len(level) < max(parts, 2) {
		// The last variable is only split into as many stretches as it takes.
		each := max(2, (parts+len(level)/2)/len(level))
		if len(level) > 1 && 2*parts < 3*len(level) {
			break
		}
		var next []Slice
		deeper := false
		for _, s := range level {
			split := c.split(s, each)
			next, deeper = append(next, split...), deeper || !slices.Equal(split[0], s)
		}
		if !deeper {
			break
		}
		level = next
	}
	if len(level) < 2 {
		return nil
	}
	return level
}

// split divides the first span that has several values into at most so many. It returns s alone if there is none.
func (c Cutset) split(s Slice, most int) (parts []Slice) {
	fixed, span := s, Span{}
	switch {
	case len(s) > 0 && s[len(s)-1].size() > 1:
		fixed, span = s[:len(s)-1], s[len(s)-1]
	case len(s) < len(c.Variables):
		span.Last = c.lastValue(s)
	default:
		return []Slice{s}
	}
	count := min(most, span.size())
	for i := range count {
		part := Span{span.First + i*span.size()/count, span.First + (i+1)*span.size()/count - 1}
		parts = append(parts, append(slices.Clip(fixed), part))
	}
	return parts
}

// lastValue returns the last value that the variable after some fixed ones needs. Of interchangeable values that
// those do not use, one stands for all.
func (c Cutset) lastValue(fixed Slice) int {
	last := c.Variables[len(fixed)].Values - 1
	if !c.Interchangeable {
		return last
	}
	unused := 0
	for _, span := range fixed {
		unused = max(unused, span.First+1)
	}
	return min(last, unused)
}
