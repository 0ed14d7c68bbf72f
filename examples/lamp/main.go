// Lamp takes the place of the agent hall_lamp of examples/smart-home.yaml, with its costs written in Go.
// docs/tutorial.md shows how to run it.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"os"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop"
)

func main() {
	home := &dcop.Problem{Objective: dcop.Minimize}
	lamp := home.AddVariable("hall_lamp", dcop.Range(0, 4))
	ceiling := home.AddVariable("ceiling", dcop.Range(0, 4)) // a neighbour's
	energy := func(v []dcop.Value) float64 { return 0.5 * v[0].Float() }
	contrast := func(v []dcop.Value) float64 { return 0.75 * math.Abs(v[0].Float()-v[1].Float()) }

	conn, err := nats.Connect(os.Getenv("NATS_URL"), nats.MaxReconnects(-1))
	err = errors.Join(err, home.AddConstraint("energy", []int{lamp}, energy), home.AddConstraint("contrast", []int{lamp, ceiling}, contrast))
	if err != nil {
		log.Fatal(err)
	}
	_, err = agentd.Join(context.Background(), &dcop.Part{Agents: []string{"hall_lamp"}, Problem: home}, agentd.Options{
		Conn: conn, Run: "home", Follow: true,
		OnResult: func(result *agentd.Result) { fmt.Println(result.Status, result.Assignment) },
		Warn:     func(notice string) { log.Print(notice) },
	})
	log.Fatal(err)
}
