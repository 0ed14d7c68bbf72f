package problemfile_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/codec/problemfile"
)

// A row on its own takes the quick way where it can, and one in a list never does.
func TestARowReadsTheSameAloneAndInAList(t *testing.T) {
	const head = "objective: min\nvariables:\n  x: {domain: [1, 0, 2, 8, 1.5, a, 'a b', 'null', é, a$, true]}\n  y: {domain: [0 .. 9]}\n" +
		"constraints:\n  c:\n    variables: %s\n    values:\n      7.5:\n      %s %s\n"
	read := func(scope, mark, row string) (text string, ok bool) {
		problem, _, err := load(fmt.Sprintf(head, scope, mark, row), problemfile.Options{})
		if err != nil {
			return err.Error(), false
		}
		for cell, cost := range problem.Constraints[0].Table.Listed() {
			text += fmt.Sprintln(cell, cost)
		}
		return text, true
	}
	random, valid := rand.New(rand.NewPCG(1, 1)), 0
	pick := func(texts ...string) string { return texts[random.IntN(len(texts))] }
	for range 2000 {
		scope, row := pick("[x]", "[x, y]", "[y, y]"), ""
		for range 1 + random.IntN(3) {
			row += pick("0", "1", "2", "8", "010", "1.5", "2.0", "a", "a b", "null", "é", "a$", "yes")
			if strings.Contains(scope, ",") {
				row += pick(" ", "  ", "\n         ", "\n\n         ") + pick("0", "1", "9", "2", "'3'", "10", "")
			}
			row += pick("|", " | ", " |\n         ", " || ", " ")
		}
		alone, ok := read(scope, " ", row)
		if listed, _ := read(scope, "-", row); alone != listed && strings.TrimSpace(row) != "null" {
			t.Fatalf("%s %q gives %q alone, and %q in a list", scope, row, alone, listed)
		}
		if ok {
			valid++
		}
	}
	if valid < 400 {
		t.Errorf("only %d rows were valid", valid)
	}
}
