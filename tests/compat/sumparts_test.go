package compat

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestTheReleaseRefusesOnlyThePartsWithASum(t *testing.T) {
	old, current := versions(t)
	problem := writeFile(t, "fuse.yaml", `objective: min
domains: {level: {values: [0 .. 9]}}
variables: {a: {domain: level}, b: {domain: level}, c: {domain: level}, d: {domain: level}, apart: {domain: level}}
constraints:
  fuse: {function: 0 if a + b + c + d <= 20 else float('inf')}
  gap: {function: abs(a - apart)}
`)
	before, now := t.TempDir(), t.TempDir()
	old.start(t, "split", problem, "--out", before).Exits(0)
	current.start(t, "split", problem, "--out", now).Exits(0)
	if output := old.run(t, "check", filepath.Join(now, "a.yaml")); output.Code != 1 || !strings.Contains(output.Stderr, "part_version is 2, and this cecdpop reads version 1; upgrade it") {
		t.Errorf("the release reads a part with a sum: %v", output)
	}
	if got, want := readFile(t, now, "apart.yaml"), readFile(t, before, "apart.yaml"); got != want {
		t.Errorf("a part without a sum is\n%s\nand was\n%s", got, want)
	}
}
