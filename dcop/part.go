package dcop

import "slices"

// Part is all that some agents know of a problem.
type Part struct {
	// Agents are the agents whose part this is.
	Agents []string
	// Problem holds their variables, the constraints on those, and the other variables that these mention.
	Problem *Problem
	// Ties join variables of separate components, as pairs of indices into Problem.Variables.
	// They price nothing: they only let every agent learn the total and the status of the whole problem.
	Ties [][2]int
	// Sums says how the sums are solved. It must be the same in all parts, as must the order of each sum's scope.
	Sums SumMethod
}

// SumMethod is a way to solve the sums of a problem. [Problem.Whole] and [Problem.Split] choose one from the shape of the
// whole graph, which no agent sees, and put each sum's variables in an order that suits it.
type SumMethod string

// The methods.
const (
	// SumsPriced puts a price on each total. That gives an assignment and a bound at any size, but seldom a proof.
	// Only auto can do so; other algorithms stop, unless each sum fits in a table.
	SumsPriced SumMethod = ""
	// SumsAsTotals makes each sum a chain of running totals, which is exact.
	SumsAsTotals SumMethod = "totals"
	// SumsAsTables does so only with the sums that are too large for a table.
	SumsAsTables SumMethod = "tables"
)

// Whole returns the part that holds every agent. It shares p, or with sums its variables and tables.
func (p *Problem) Whole() *Part {
	p, method := p.withSumsArranged()
	return &Part{Agents: p.Agents(), Problem: p, Ties: p.ties(), Sums: method}
}

// Split puts each agent into the part that group names, and returns the parts by name. They share p's
// tables and domains. A constraint that mentions no decided variable goes with the first agent.
func (p *Problem) Split(group func(agent string) string) map[string]*Part {
	p, method := p.withSumsArranged()
	builders := map[string]*partBuilder{}
	builderOfAgent := map[string]*partBuilder{}
	agents := p.Agents()
	for _, agent := range agents {
		name := group(agent)
		if builders[name] == nil {
			problem := &Problem{Name: p.Name, Objective: p.Objective, Cutoff: p.Cutoff}
			builders[name] = &partBuilder{whole: p, part: Part{Problem: problem, Sums: method}, index: map[int]int{}}
		}
		builders[name].part.Agents = append(builders[name].part.Agents, agent)
		builderOfAgent[agent] = builders[name]
	}
	calls := 0
	concerned := func(variables []int) (found []*partBuilder) {
		calls++
		for _, index := range variables {
			variable := p.Variables[index]
			if builder := builderOfAgent[variable.Owner()]; !variable.External && builder.foundIn != calls {
				found, builder.foundIn = append(found, builder), calls
			}
		}
		return found
	}
	for index, variable := range p.Variables {
		if !variable.External {
			builder := builderOfAgent[variable.Owner()]
			own := builder.adopt(index)
			builder.part.Problem.Variables[own].Initial = variable.Initial
		}
	}
	for _, constraint := range p.Constraints {
		holders := concerned(constraint.Scope)
		if len(holders) == 0 && len(agents) > 0 {
			holders = append(holders, builderOfAgent[agents[0]])
		}
		for _, builder := range holders {
			builder.addConstraint(constraint)
		}
	}
	for _, tie := range p.ties() {
		for _, builder := range concerned(tie[:]) {
			builder.part.Ties = append(builder.part.Ties, [2]int{builder.adopt(tie[0]), builder.adopt(tie[1])})
		}
	}
	parts := make(map[string]*Part, len(builders))
	for name, builder := range builders {
		parts[name] = &builder.part
	}
	return parts
}

type partBuilder struct {
	whole   *Problem
	part    Part
	index   map[int]int // from the whole problem's variable indices to the part's
	foundIn int         // the last call that has listed it
}

func (b *partBuilder) adopt(variable int) int {
	index, known := b.index[variable]
	if !known {
		index = len(b.part.Problem.Variables)
		b.index[variable] = index
		b.part.Problem.Variables = append(b.part.Problem.Variables, b.whole.Variables[variable])
		b.part.Problem.Variables[index].Initial = nil // a hint is for the variable's owner alone
	}
	return index
}

func (b *partBuilder) addConstraint(constraint Constraint) {
	constraint.Scope = slices.Clone(constraint.Scope)
	for i, variable := range constraint.Scope {
		constraint.Scope[i] = b.adopt(variable)
	}
	b.part.Problem.Constraints = append(b.part.Problem.Constraints, constraint)
}

// ties links the busiest variables of the components in a binary tree, so that no tie closes a cycle.
func (p *Problem) ties() (ties [][2]int) {
	leader := make([]int, len(p.Variables))
	for i := range leader {
		leader[i] = i
	}
	find := func(variable int) int {
		for leader[variable] != variable {
			leader[variable] = leader[leader[variable]]
			variable = leader[variable]
		}
		return variable
	}
	degree := make([]int, len(p.Variables))
	for _, constraint := range p.Constraints {
		previous := -1
		for _, variable := range constraint.Scope {
			if p.Variables[variable].External {
				continue
			}
			degree[variable] += len(constraint.Scope) - 1
			if previous >= 0 {
				leader[find(variable)] = find(previous)
			}
			previous = variable
		}
	}
	var busiest []int
	place := map[int]int{} // from a component's leader to its place in busiest
	for variable := range p.Variables {
		if p.Variables[variable].External {
			continue
		}
		if at, known := place[find(variable)]; !known {
			place[find(variable)] = len(busiest)
			busiest = append(busiest, variable)
		} else if degree[variable] > degree[busiest[at]] {
			busiest[at] = variable
		}
	}
	for i := 1; i < len(busiest); i++ {
		ties = append(ties, [2]int{busiest[(i-1)/2], busiest[i]})
	}
	return ties
}
