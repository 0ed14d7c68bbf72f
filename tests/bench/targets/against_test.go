package main

import (
	"strings"
	"testing"
)

func TestAlternateTakesTurnsAndKeepsTheSidesApart(t *testing.T) {
	var order string
	command := func(name string, seconds float64) func() (timing, error) {
		return func() (timing, error) {
			order += name
			return timing{seconds: seconds}, nil
		}
	}
	ofA, ofB, err := alternate(command("a", 1), command("b", 2))
	if err != nil || !strings.HasPrefix(order, "abbaabbaab") {
		t.Fatalf("they ran as %s: %v", order, err)
	}
	if len(ofA) != len(ofB) || summarise(ofA).seconds != 1 || summarise(ofB).seconds != 2 {
		t.Errorf("got %v and %v", ofA, ofB)
	}
}

func TestSummariseGivesTheMedianTimeAndThePeakMemory(t *testing.T) {
	got := summarise([]timing{{seconds: 9, memory: 1}, {seconds: 1, memory: 7}, {seconds: 2, memory: 3}})
	if got.seconds != 2 || got.memory != 7 {
		t.Errorf("got %+v", got)
	}
}
