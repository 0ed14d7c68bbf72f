package main

import (
	"fmt"
	"math/rand/v2"
)

const sensorEvery = 10

// problem returns a tree of variables with four values and seeded costs. Each sensor is 0 or 1, and its variable pays more
// for differing from it than its neighbours could make up for. So each reading changes that variable, and often others.
func problem(agents int, parent func(int) int) []byte {
	random := rand.New(rand.NewPCG(1, 1))
	text := []byte("name: live\nobjective: min\ndomains:\n  level: {values: [0, 1, 2, 3]}\n  state: {values: [0, 1]}\nexternal_variables:\n")
	for i := 0; i < agents; i += sensorEvery {
		text = fmt.Appendf(text, "  s%d: {domain: state, initial_value: 0}\n", i)
	}
	text = append(text, "variables:\n"...)
	for i := range agents {
		text = fmt.Appendf(text, "  v%d: {domain: level}\n", i)
	}
	text = append(text, "constraints:\n"...)
	for i := range agents {
		if i%sensorEvery == 0 {
			text = fmt.Appendf(text, "  wish%d: {type: intention, function: '100 * abs(v%[1]d - s%[1]d)'}\n", i)
		}
		if i > 0 {
			text = fmt.Appendf(text, "  link%d: {type: intention, function: '(%d * v%[1]d + %[3]d * v%d + v%[1]d * v%[4]d) %% 11'}\n", i, random.IntN(11), random.IntN(11), parent(i))
		}
	}
	return text
}
