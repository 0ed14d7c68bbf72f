// Package checkout finds and builds the source tree that a test or a benchmark runs in.
package checkout

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

// Root returns the top of the checkout that holds the working directory.
func Root() (string, error) {
	directory, err := os.Getwd()
	if err != nil {
		return "", err
	}
	for {
		if _, err := os.Stat(filepath.Join(directory, "cmd", "cecdpop")); err == nil {
			return directory, nil
		}
		if directory == filepath.Dir(directory) {
			return "", errors.New("the working directory is not inside a checkout of cecdpop")
		}
		directory = filepath.Dir(directory)
	}
}

// Shared returns the collection of problem files: $CECDPOP_SHARED, or else ../shared beside the checkout.
func Shared() (string, error) {
	root, err := Root()
	if err != nil {
		return "", err
	}
	shared := cmp.Or(os.Getenv("CECDPOP_SHARED"), filepath.Join(root, "..", "shared"))
	if _, err := os.Stat(filepath.Join(shared, "cases", "expected.tsv")); err != nil {
		return "", fmt.Errorf("there is no collection of problem files at %s; set CECDPOP_SHARED", shared)
	}
	return filepath.Abs(shared)
}

// Build compiles cecdpop into a directory and returns its path.
func Build(directory string) (string, error) {
	root, err := Root()
	if err != nil {
		return "", err
	}
	binary := binaryIn(directory)
	return binary, compile(root, binary)
}

func binaryIn(directory string) string {
	if runtime.GOOS == "windows" {
		return filepath.Join(directory, "cecdpop.exe")
	}
	return filepath.Join(directory, "cecdpop")
}

func compile(source, binary string, flags ...string) error {
	_, err := output(source, "go", slices.Concat([]string{"build", "-o", binary}, flags, []string{"./cmd/cecdpop"})...)
	return err
}

// Environment returns this process's variables without those that would point cecdpop at the user's own NATS server or broker.
func Environment() []string {
	return slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "NATS_") || strings.HasPrefix(variable, "MQTT_")
	})
}
