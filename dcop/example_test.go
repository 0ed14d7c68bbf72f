package dcop_test

import (
	"fmt"
	"log"
	"math"

	"github.com/cecdpop/cecdpop/dcop"
)

// Three cars may together draw no more than a feeder has to spare, which a sensor reports.
func ExampleProblem_AddLimit() {
	problem := &dcop.Problem{Objective: dcop.Minimize}
	power := []dcop.Value{dcop.Float(0), dcop.Float(3.7), dcop.Float(11)}
	scope := []int{problem.AddVariable("van", power), problem.AddVariable("taxi", power), problem.AddVariable("bus", power)}
	feeder := problem.AddVariable("feeder", []dcop.Value{dcop.Int(15), dcop.Int(25)})
	problem.Variables[feeder].External = true
	scope = append(scope, feeder)
	kilowatts := func(term int, value dcop.Value) float64 {
		if scope[term] == feeder {
			return -value.Float()
		}
		return value.Float()
	}
	if err := problem.AddLimit("feeder", scope, kilowatts, math.Inf(-1), 0); err != nil {
		log.Fatal(err)
	}
	for _, spare := range problem.Variables[feeder].Domain {
		cost, err := problem.Evaluate(dcop.Assignment{"van": power[1], "taxi": power[1], "bus": power[2], "feeder": spare})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("18.4 kW of %s: %s\n", spare, cost)
	}
	// Output:
	// 18.4 kW of 15: forbidden
	// 18.4 kW of 25: 0
}
