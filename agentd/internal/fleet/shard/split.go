package shard

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/cecdpop/cecdpop/dcop"
)

// Directory lists the agents of each shard.
type Directory [][]string

// contents is what one shard holds, by indices into the whole problem. Keeping those indices lets any set of shards
// merge into a part with everything in the problem's order.
type contents struct {
	own         map[int]bool // for each variable that is mentioned, whether an agent of the shard decides it
	constraints []int
	ties        [][2]int
}

// Split returns the stored form of each shard of a whole problem. A shard holds what [dcop.Problem.Split] would give its agents.
func Split(whole *dcop.Part, directory Directory) [][]byte {
	problem := whole.Problem
	shardOf, shards := map[string]int{}, make([]contents, len(directory))
	for i, agents := range directory {
		shards[i].own = map[int]bool{}
		for _, agent := range agents {
			shardOf[agent] = i
		}
	}
	firstShard, home := -1, make([]int, len(problem.Variables))
	for i, variable := range problem.Variables {
		home[i] = -1
		if !variable.External {
			home[i] = shardOf[variable.Owner()]
			shards[home[i]].own[i] = true
		} else if len(shards) == 1 { // a sensor that nothing depends on may still send readings
			shards[0].own[i] = false
		}
		if firstShard < 0 {
			firstShard = home[i]
		}
	}
	// concerned returns the shards that need something on these variables, and lets each know the variables.
	concerned := func(variables []int) (found []int) {
		for _, variable := range variables {
			if home[variable] >= 0 && !slices.Contains(found, home[variable]) {
				found = append(found, home[variable])
			}
		}
		if len(found) == 0 {
			found = append(found, max(firstShard, 0))
		}
		for _, shard := range found {
			for _, variable := range variables {
				shards[shard].own[variable] = home[variable] == shard
			}
		}
		return found
	}
	for i, constraint := range problem.Constraints {
		for _, shard := range concerned(constraint.Scope) {
			shards[shard].constraints = append(shards[shard].constraints, i)
		}
	}
	for _, tie := range whole.Ties {
		for _, shard := range concerned(tie[:]) {
			shards[shard].ties = append(shards[shard].ties, tie)
		}
	}
	stored := make([][]byte, len(shards))
	for i, shard := range shards {
		stored[i] = encode(whole, shard)
	}
	return stored
}

// Merger collects shards of one problem. Its zero value is ready to use.
type Merger struct {
	problem     dcop.Problem // without variables and constraints
	sums        dcop.SumMethod
	agents      map[string]bool
	variables   map[int]dcop.Variable
	constraints map[int]dcop.Constraint
	ties        map[[2]int]bool
}

// Add reads a shard's stored form.
func (m *Merger) Add(stored []byte) error {
	if m.agents == nil {
		m.agents, m.variables = map[string]bool{}, map[int]dcop.Variable{}
		m.constraints, m.ties = map[int]dcop.Constraint{}, map[[2]int]bool{}
	}
	return m.decode(stored)
}

// Part returns what the agents of the added shards know. The Merger must not be used again.
func (m *Merger) Part() (*dcop.Part, error) {
	problem, index := m.problem, make(map[int]int, len(m.variables))
	for i, original := range slices.Sorted(maps.Keys(m.variables)) {
		index[original], problem.Variables = i, append(problem.Variables, m.variables[original])
	}
	var missing error
	renumber := func(variables []int) {
		for i, original := range variables {
			var known bool
			variables[i], known = index[original]
			if !known {
				missing = errors.New("it mentions a variable that it does not hold")
			}
		}
	}
	for _, original := range slices.Sorted(maps.Keys(m.constraints)) {
		renumber(m.constraints[original].Scope)
		problem.Constraints = append(problem.Constraints, m.constraints[original])
	}
	part := &dcop.Part{Problem: &problem, Sums: m.sums}
	for _, tie := range slices.SortedFunc(maps.Keys(m.ties), func(a, b [2]int) int { return slices.Compare(a[:], b[:]) }) {
		renumber(tie[:])
		part.Ties = append(part.Ties, tie)
	}
	if err := errors.Join(missing, problem.Validate()); err != nil {
		return nil, fmt.Errorf("a stored part is malformed: %w", err)
	}
	part.Agents = slices.DeleteFunc(problem.Agents(), func(agent string) bool { return !m.agents[agent] })
	return part, nil
}
