package agentd_test

import (
	"context"
	"fmt"
	"log"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop/gen"
)

// A problem that is too wide for a quick proof gets a rough answer first, and then a better one that begins from it.
func ExampleSolve_gap() {
	problem, err := gen.Random{Variables: 24, Domain: 5, Density: 0.6, Seed: 1}.Generate()
	if err != nil {
		log.Fatal(err)
	}
	var options agentd.Options
	for _, options.Gap = range []float64{50, 25} {
		result, err := agentd.Solve(context.Background(), problem, options)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: %s\n", result.Status, result.Reason)
		options.Start = result.Assignment
	}
	// Output:
	// feasible: the proved gap is within 50%
	// feasible: the proved gap is within 25%
}
