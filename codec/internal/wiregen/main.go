// Command wiregen writes the msgpack encoders and decoders of package codec's messages, from the tags of their structs.
// It runs in that package's directory, and reads only its source, so the package need not compile.
package main

import (
	"fmt"
	"os"
)

const outputFile = "wire_generated.go"

func main() {
	source, err := generate(".")
	if err == nil {
		err = os.WriteFile(outputFile, source, 0o644)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "wiregen:", err)
		os.Exit(1)
	}
}

func generate(directory string) ([]byte, error) {
	found, err := readSchema(directory)
	if err != nil {
		return nil, err
	}
	return emit(found)
}
