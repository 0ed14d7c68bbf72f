// Command load reads a problem and prints a digest of it. The benchmark builds it against each commit that it compares.
package main

import (
	"fmt"
	"log"
	"os"

	"github.com/cecdpop/cecdpop/codec/problemfile"
)

func main() {
	problem, err := problemfile.Load(os.Args[1:], problemfile.Options{})
	if err != nil {
		log.Fatal(err)
	}
	var digest int64
	mix := func(n int64) { digest = digest*1_000_003 + n }
	for _, constraint := range problem.Constraints {
		for _, variable := range constraint.Scope {
			mix(int64(variable))
		}
		for _, cost := range constraint.Table.Allowed() {
			mix(cost.Scale(3))
		}
	}
	fmt.Println(len(problem.Variables), len(problem.Constraints), digest)
}
