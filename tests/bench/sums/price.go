package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/cecdpop/cecdpop/agentd"
)

// plainProblem is all of pyDcop's YAML that the files use. Any other key is refused, since it might change the cost.
type plainProblem struct {
	Name, Objective string
	Agents          []string
	Domains         map[string]struct{ Values []int64 }
	Variables       map[string]struct {
		Domain string
		Cost   string `yaml:"cost_function"`
	}
	Constraints map[string]struct{ Type, Function string }
}

const addUp = `
import json, sys
task = json.load(sys.stdin)
print(float(sum(eval(function, dict(task["values"])) for function in task["functions"])))`

// priceWithPython lets CPython run the file's functions, so that none of the solver's readers or sums takes part.
func priceWithPython(path string, result *agentd.Result, _ []byte) (float64, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return 0, err
	}
	var problem plainProblem
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	decoder.KnownFields(true)
	if err := decoder.Decode(&problem); err != nil {
		return 0, err
	}
	if len(result.Assignment) != len(problem.Variables) {
		return 0, fmt.Errorf("the assignment has %d values for %d variables", len(result.Assignment), len(problem.Variables))
	}
	var functions []string
	for name, variable := range problem.Variables {
		value, given := result.Assignment[name]
		if !given || !slices.Contains(problem.Domains[variable.Domain].Values, value.Int()) || value.Float() != float64(value.Int()) {
			return 0, fmt.Errorf("%s has no value of its domain", name)
		}
		if variable.Cost != "" {
			functions = append(functions, variable.Cost)
		}
	}
	for _, constraint := range problem.Constraints {
		functions = append(functions, constraint.Function)
	}
	task, err := json.Marshal(map[string]any{"values": result.Assignment, "functions": functions})
	if err != nil {
		return 0, err
	}
	var complaint bytes.Buffer
	python := exec.Command("python3", "-I", "-c", addUp)
	python.Stdin, python.Stderr = bytes.NewReader(task), &complaint
	printed, err := python.Output()
	if err != nil {
		return 0, fmt.Errorf("python3, which checks the assignment: %w: %.500s", err, &complaint)
	}
	cost, err := strconv.ParseFloat(strings.TrimSpace(string(printed)), 64)
	if math.IsInf(cost, 0) {
		return 0, errors.New("the assignment is forbidden")
	}
	return cost, err
}
