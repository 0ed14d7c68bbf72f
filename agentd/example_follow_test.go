package agentd_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop"
)

// A heater makes up for what the room lacks of 21 degrees.
func ExampleFollow() {
	problem := &dcop.Problem{Objective: dcop.Minimize}
	heater, room := problem.AddVariable("heater", dcop.Range(0, 3)), problem.AddVariable("room", dcop.Range(15, 25))
	problem.Variables[room].External = true // a sensor, which starts at its first value
	_ = problem.AddConstraint("comfort", []int{heater, room}, func(v []dcop.Value) float64 {
		return math.Abs(v[0].Float() + v[1].Float() - 21)
	})

	follower, err := agentd.Follow(context.Background(), problem, agentd.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println((<-follower.Results()).Assignment)
	for _, degrees := range []float64{19.2, 21.4} {
		if err := follower.Set("room", dcop.Float(degrees)); err != nil {
			log.Fatal(err)
		}
		result := <-follower.Results()
		fmt.Println(result.Assignment, "at", result.Readings)
	}
	if _, err := follower.Stop(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// map[heater:3]
	// map[heater:2] at map[room:19]
	// map[heater:0] at map[room:21]
}
