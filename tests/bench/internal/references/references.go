// Package references finds a benchmark's folder of problems, and reads what is known of them from its reference.tsv.
package references

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/cecdpop/cecdpop/tests/internal/checkout"
)

// Folder returns the folder that was given, or else the one of some name in the collection.
func Folder(given, name string) (string, error) {
	if given != "" {
		return given, nil
	}
	shared, err := checkout.Shared()
	if err != nil {
		return "", err
	}
	return filepath.Join(shared, name), nil
}

// Read checks the header, and hands take the fields of each later line. It adds the place to take's error.
func Read(folder, header string, take func(fields []string) error) error {
	path := filepath.Join(folder, "reference.tsv")
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	lines := strings.Split(strings.TrimSpace(strings.ReplaceAll(string(text), "\r", "")), "\n")
	if lines[0] != header {
		return fmt.Errorf("%s:1: the columns must be %q", path, header)
	}
	for number, line := range lines[1:] {
		if err := take(strings.Split(line, "\t")); err != nil {
			return fmt.Errorf("%s:%d: %w", path, number+2, err)
		}
	}
	return nil
}
