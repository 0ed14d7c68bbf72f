package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestTheGeneratedFileIsCurrent(t *testing.T) {
	want, err := generate("../..")
	if err != nil {
		t.Fatal(err)
	}
	got, err := os.ReadFile(filepath.Join("../..", outputFile))
	if err != nil || !bytes.Equal(bytes.ReplaceAll(got, []byte("\r\n"), []byte("\n")), want) {
		t.Errorf("codec/%s is stale (%v); run go generate ./codec", outputFile, err)
	}
}

func TestAFieldThatCannotTravelIsRefusedWithItsPlace(t *testing.T) {
	for declaration, want := range map[string]string{
		"A float64 `msgpack:\"a\"`":                             "the type float64 is not",
		"A []map[string]bool `msgpack:\"a\"`":                   "the type map[string]bool is not",
		"A int64":                                               "a field needs",
		"A, B int64 `msgpack:\"a\"`":                            "a field needs",
		"A int64 `msgpack:\"a,inline\"`":                        "a field needs",
		"A int64 `msgpack:\"a\"`; B bool `msgpack:\"a\"`":       `the key "a" is used twice`,
		"A int64 `msgpack:\"" + strings.Repeat("a", 32) + "\"`": "a field needs",
	} {
		directory := t.TempDir()
		source := "package codec\nfunc (*M) kind() kind\ntype M struct { " + declaration + " }\n"
		if err := os.WriteFile(filepath.Join(directory, "m.go"), []byte(source), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := generate(directory); err == nil || !strings.Contains(err.Error(), "m.go:3:") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", declaration, err, want)
		}
	}
}

func TestAMessageMayBeDefinedByAnotherStruct(t *testing.T) {
	directory := t.TempDir()
	source := "package codec\nfunc (*M) kind() kind\ntype M S\ntype S struct { A int64 `msgpack:\"a\"` }\n"
	if err := os.WriteFile(filepath.Join(directory, "m.go"), []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	got, err := readSchema(directory)
	if err != nil || len(got.structs) != 1 || len(got.structs["M"]) != 1 || got.structs["M"][0].key != "a" {
		t.Errorf("got %+v, %v", got, err)
	}
}
