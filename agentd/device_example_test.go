package agentd_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/dcop"
)

// Two radios must not share a channel, and each keeps its own liking to itself.
// They would be two programs on two devices, connected with nats.Connect.
func ExampleJoin() {
	server, err := bus.StartServer(bus.ServerConfig{})
	if err != nil {
		log.Fatal(err)
	}
	defer server.Close()

	radio := func(name, neighbour string, noise map[int64]float64) *agentd.Result {
		problem := &dcop.Problem{Objective: dcop.Minimize}
		own, other := problem.AddVariable(name, dcop.Range(1, 2)), problem.AddVariable(neighbour, dcop.Range(1, 2))
		_ = problem.AddConstraint("noise", []int{own}, func(v []dcop.Value) float64 { return noise[v[0].Int()] })
		_ = problem.AddConstraint("apart", []int{own, other}, func(v []dcop.Value) float64 {
			if v[0] == v[1] {
				return math.Inf(1)
			}
			return 0
		})
		conn, err := server.Connect()
		if err != nil {
			log.Fatal(err)
		}
		defer conn.Close()
		result, err := agentd.Join(context.Background(), &dcop.Part{Agents: []string{name}, Problem: problem}, agentd.Options{Conn: conn, Run: "roof"})
		if err != nil {
			log.Fatal(err)
		}
		return result
	}

	south := make(chan *agentd.Result)
	go func() { south <- radio("south", "north", map[int64]float64{1: 1, 2: 3}) }()
	north := radio("north", "south", map[int64]float64{1: 2, 2: 9})
	fmt.Println(north.Status, north.Cost, north.Assignment, (<-south).Assignment)
	// Output: optimal 5 map[north:1] map[south:2]
}
