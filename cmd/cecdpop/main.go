// Command cecdpop solves distributed constraint optimisation problems exactly, with agents that talk over NATS.
package main

import (
	"context"
	"os"
	"runtime"
)

func main() {
	runtime.MemProfileRate = 0 // sampling takes a fortieth of a run with large tables; worker --pprof turns it on
	os.Exit(execute(context.Background(), newRootCommand()))
}
