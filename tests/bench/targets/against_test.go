package main

import (
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/tests/bench/internal/timed"
)

func TestAlternateTakesTurnsAndKeepsTheSidesApart(t *testing.T) {
	var order string
	command := func(name string, seconds float64) func() (timed.Run, error) {
		return func() (timed.Run, error) {
			order += name
			return timed.Run{Wall: seconds}, nil
		}
	}
	runs, err := alternate(command("a", 1), command("b", 2))
	if err != nil || !strings.HasPrefix(order, "abbaabbaab") {
		t.Fatalf("they ran as %s: %v", order, err)
	}
	if ofA, ofB := runs[0], runs[1]; len(ofA) != len(ofB) || summarise(ofA).Wall != 1 || summarise(ofB).Wall != 2 {
		t.Errorf("got %v and %v", ofA, ofB)
	}
}

func TestSummariseGivesTheMedianTimeAndThePeakMemory(t *testing.T) {
	got := summarise([]timed.Run{{Wall: 9, Memory: 1}, {Wall: 1, Memory: 7}, {Wall: 2, Memory: 3}})
	if got.Wall != 2 || got.Memory != 7 {
		t.Errorf("got %+v", got)
	}
}
