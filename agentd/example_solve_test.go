package agentd_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop"
)

// Three radio links need channels that are at least two apart, and low channels are cheaper.
func ExampleSolve() {
	problem := &dcop.Problem{Objective: dcop.Minimize}
	apart := func(v []dcop.Value) float64 {
		if math.Abs(v[0].Float()-v[1].Float()) < 2 {
			return math.Inf(1) // forbidden
		}
		return 0
	}
	for link, name := range []string{"north", "east", "west"} {
		problem.AddVariable(name, dcop.Range(1, 6))
		rent := func(v []dcop.Value) float64 { return v[0].Float() * float64(link+1) / 2 }
		if err := problem.AddConstraint("rent", []int{link}, rent); err != nil {
			log.Fatal(err)
		}
		for other := range link {
			if err := problem.AddConstraint("apart", []int{other, link}, apart); err != nil {
				log.Fatal(err)
			}
		}
	}

	result, err := agentd.Solve(context.Background(), problem, agentd.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status, result.Cost, result.Assignment)
	// Output: optimal 7 map[east:3 north:5 west:1]
}
