package compat

import (
	"encoding/json"
	"errors"
	"io"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

func (v version) chart() string { return filepath.Join(v.source, "helm", "cecdpop") }

func TestNoChartValueIsGone(t *testing.T) {
	old, current := versions(t)
	t.Run("defaults", func(t *testing.T) {
		requireKept(t, fieldsOf(t, readFile(t, old.chart(), "values.yaml")), fieldsOf(t, readFile(t, current.chart(), "values.yaml")),
			".worker.replicas: number")
	})
	t.Run("schema", func(t *testing.T) {
		requireKept(t, old.allowedValues(t), current.allowedValues(t), ".nats.service.port", `.worker.logLevel = "debug"`)
	})
}

// schema is the part of a JSON schema that names values and their choices.
type schema struct {
	Ref                     string `json:"$ref"`
	Properties, Definitions map[string]schema
	AllOf, AnyOf, OneOf     []schema
	Enum                    []json.RawMessage
}

// allowedValues lists what the chart's schema names. It refuses other values, also those that have no default.
func (v version) allowedValues(t *testing.T) facts {
	var root schema
	must(t, json.Unmarshal([]byte(readFile(t, v.chart(), "values.schema.json")), &root))
	found := facts{}
	var describe func(path string, s schema)
	describe = func(path string, s schema) {
		found[path] = true
		if name, refers := strings.CutPrefix(s.Ref, "#/definitions/"); refers {
			describe(path, root.Definitions[name])
		}
		for name, property := range s.Properties {
			describe(path+"."+name, property)
		}
		for _, parts := range [][]schema{s.AllOf, s.AnyOf, s.OneOf} {
			for _, part := range parts {
				describe(path, part)
			}
		}
		for _, choice := range s.Enum {
			found[path+" = "+string(choice)] = true
		}
	}
	describe("", root)
	return found
}

func TestTheReleasesValuesFilesRenderTheSameObjects(t *testing.T) {
	old, current := versions(t)
	if _, err := exec.LookPath("helm"); err != nil {
		t.Skip("helm is not on PATH")
	}
	files, err := filepath.Glob(filepath.Join(old.source, "k8s", "values", "*.yaml"))
	if err != nil || len(files) == 0 {
		t.Fatalf("the release's values files were not found: %v", err)
	}
	for _, file := range append(files, filepath.Join(old.chart(), "values.yaml")) {
		t.Run(filepath.Base(file), func(t *testing.T) {
			requireKept(t, old.objects(t, file), current.objects(t, file), "Deployment dcop-cecdpop-worker")
		})
	}
}

func (v version) objects(t *testing.T, values string) facts {
	found := facts{}
	manifests := yaml.NewDecoder(strings.NewReader(runIn(t, v.chart(), "helm", "template", "dcop", ".", "--values", values)))
	for {
		var object struct {
			Kind     string
			Metadata struct{ Name string }
		}
		err := manifests.Decode(&object)
		if errors.Is(err, io.EOF) {
			return found
		}
		must(t, err)
		found[object.Kind+" "+object.Metadata.Name] = true
	}
}
