package problemfile_test

import (
	"fmt"
	"log"
	"os"

	"github.com/cecdpop/cecdpop/codec/problemfile"
)

func ExampleLoad() {
	problem, err := problemfile.Load([]string{"../../examples/meetings.xml"}, problemfile.Options{
		Warn: func(message string) { fmt.Fprintln(os.Stderr, message) },
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(problem.Objective, len(problem.Variables), problem.Agents())
	// Output: max 8 [designer engineer manager tester]
}
