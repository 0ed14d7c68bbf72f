package agentd_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop"
)

// Forty heaters of 0.5 to 2 kW share a fuse of 12 kW. As a table, that limit would have 2^40 cells.
func ExampleSolve_limit() {
	problem := &dcop.Problem{Objective: dcop.Maximize}
	var heaters []int
	for room := range 40 {
		heater := problem.AddVariable(fmt.Sprint("heater", room), dcop.Range(0, 1))
		heaters = append(heaters, heater)
		comfort := func(on []dcop.Value) float64 { return float64(1+room%7) * on[0].Float() }
		if err := problem.AddConstraint(fmt.Sprint("comfort", room), []int{heater}, comfort); err != nil {
			log.Fatal(err)
		}
	}
	kilowatts := func(room int, on dcop.Value) float64 { return 0.5 * float64(1+room%4) * on.Float() }
	if err := problem.AddLimit("fuse", heaters, kilowatts, math.Inf(-1), 12); err != nil {
		log.Fatal(err)
	}
	result, err := agentd.Solve(context.Background(), problem, agentd.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status, result.Cost)
	// Output: optimal 76
}
