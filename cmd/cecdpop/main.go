// Command cecdpop solves distributed constraint optimisation problems exactly, with agents that talk over NATS.
package main

import (
	"context"
	"os"
)

func main() {
	os.Exit(execute(context.Background(), newRootCommand()))
}
