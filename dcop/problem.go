// Package dcop describes distributed constraint optimisation problems and prices their assignments.
//
// Agents own variables with finite domains. Constraints of any arity price or forbid combinations of
// values, and a solution is the assignment with the best total.
package dcop

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cecdpop/cecdpop/internal/errkind"
)

// Objective says whether the best total is the lowest or the highest.
type Objective string

// The two objectives.
const (
	Minimize Objective = "min"
	Maximize Objective = "max"
)

// Problem is a whole DCOP. Fill it directly, or with [Problem.AddVariable], [Problem.AddConstraint],
// [Problem.AddLimit] and [Problem.AddSum].
type Problem struct {
	Name        string
	Objective   Objective
	Variables   []Variable
	Constraints []Constraint
	// Cutoff, if set, forbids every total that is this bad or worse, like the top of a wcsp file.
	Cutoff *Cost
}

// Variable is one decision, or one fact about the world if it is External.
type Variable struct {
	Name string
	// Agent owns the variable. Empty means an agent of the variable's own name.
	Agent string
	// Domain lists distinct values. Variables may share one slice.
	Domain []Value
	// External marks a variable that no agent decides: it is fixed at Domain[Reading].
	External bool
	Reading  int
	// Initial, if set, is a member of Domain for the search to begin with. It is only a hint, and never changes the optimum.
	Initial *Value
}

// Owner returns the name of the agent that decides v.
func (v Variable) Owner() string { return cmp.Or(v.Agent, v.Name) }

// Constraint prices the combinations of some variables.
type Constraint struct {
	Name string
	// Scope holds distinct indices into Problem.Variables, one for each dimension of Table. It may be empty.
	Scope []int
	Table *Table
}

// Assignment gives values to variables by name.
type Assignment map[string]Value

// AddVariable adds a variable with an agent of its own and returns its index.
func (p *Problem) AddVariable(name string, domain []Value) int {
	p.Variables = append(p.Variables, Variable{Name: name, Domain: domain})
	return len(p.Variables) - 1
}

// AddConstraint calls price once for each combination of the scope's values and keeps the answers.
// An infinite price, of either sign, forbids the combination. Price must not keep its argument.
func (p *Problem) AddConstraint(name string, scope []int, price func(values []Value) float64) error {
	sizes, err := p.scopeSizes(scope)
	if err != nil {
		return fmt.Errorf("constraint %q: %w", name, err)
	}
	builder, err := NewTable(sizes, Cost{})
	if err != nil {
		return fmt.Errorf("constraint %q: %w", name, err)
	}
	indices, values := make([]int, len(scope)), make([]Value, len(scope))
	for cell := range builder.table.cells {
		builder.table.Indices(cell, indices)
		for i, variable := range scope {
			values[i] = p.Variables[variable].Domain[indices[i]]
		}
		cost, err := Decimal(price(values))
		if err != nil {
			return fmt.Errorf("constraint %q at %v: %w", name, values, err)
		}
		builder.SetCell(cell, cost)
	}
	p.Constraints = append(p.Constraints, Constraint{Name: name, Scope: slices.Clone(scope), Table: builder.Table()})
	return nil
}

// Agents returns the names of the agents that decide something, in the order of their first variables.
func (p *Problem) Agents() []string {
	var agents []string
	seen := make(map[string]bool, len(p.Variables))
	for _, variable := range p.Variables {
		if owner := variable.Owner(); !variable.External && !seen[owner] {
			seen[owner] = true
			agents = append(agents, owner)
		}
	}
	return agents
}

// Evaluate returns the total of an assignment, which is [Forbidden] if it breaks a constraint or the cutoff.
// An external variable that the assignment leaves out takes its reading.
func (p *Problem) Evaluate(assignment Assignment) (Cost, error) {
	chosen := make([]int, len(p.Variables))
	for i, variable := range p.Variables {
		value, given := assignment[variable.Name]
		switch {
		case given:
			chosen[i] = slices.Index(variable.Domain, value)
			if chosen[i] < 0 {
				return Cost{}, errkind.Errorf(ErrInvalidAssignment, "%s is not in the domain of variable %q", value, variable.Name)
			}
		case variable.External:
			chosen[i] = variable.Reading
		default:
			return Cost{}, errkind.Errorf(ErrInvalidAssignment, "the assignment has no value for variable %q", variable.Name)
		}
	}
	var total Cost
	var indices []int
	for _, constraint := range p.Constraints {
		indices = indices[:0]
		for _, variable := range constraint.Scope {
			indices = append(indices, chosen[variable])
		}
		total = total.Add(constraint.Table.At(indices...))
	}
	if p.Cutoff != nil && !p.Objective.Prefers(total, *p.Cutoff) {
		return Forbidden(), nil
	}
	return total, nil
}

// Prefers reports whether a is strictly better than b. Forbidden is the worst under both objectives.
func (o Objective) Prefers(a, b Cost) bool {
	if o == Maximize {
		a, b = a.Neg(), b.Neg()
	}
	return a.Compare(b) < 0
}

const (
	// MaxDomain is the most values that a variable may have.
	MaxDomain = 1 << 16
	// MaxTotal bounds the sum, over all constraints, of the largest absolute cost. It leaves the solver room to add.
	MaxTotal = 1 << 60
)

// Validate returns an error that names the first thing wrong with p, or nil. It is an [ErrInvalidProblem].
func (p *Problem) Validate() error { return errkind.Mark(ErrInvalidProblem, p.validate()) }

func (p *Problem) validate() error {
	if p.Objective != Minimize && p.Objective != Maximize {
		return fmt.Errorf("the objective is %q; it must be %q or %q", p.Objective, Minimize, Maximize)
	}
	if err := p.validateVariables(); err != nil {
		return err
	}
	var total int64
	const quicklyMeasured = 64 // costs, which take less time than a look-up among a million tables
	magnitudes := map[*Table]int64{}
	for _, constraint := range p.Constraints {
		sizes, err := p.scopeSizes(constraint.Scope)
		if err != nil {
			return fmt.Errorf("constraint %q: %w", constraint.Name, err)
		}
		if constraint.Table == nil || !slices.Equal(sizes, constraint.Table.sizes) {
			return fmt.Errorf("constraint %q: its table does not have the sizes %v of its scope", constraint.Name, sizes)
		}
		magnitude, known := magnitudes[constraint.Table]
		if !known {
			magnitude = constraint.Table.Magnitude()
			if len(constraint.Table.costs.whole) > quicklyMeasured || constraint.Table.sum != nil {
				magnitudes[constraint.Table] = magnitude
			}
		}
		if magnitude > MaxTotal-total {
			return errkind.Errorf(ErrLimit, "constraint %q: the costs could add up to more than 2^60 (1.15e18) and overflow; use smaller costs, or forbid cells in place of huge penalties", constraint.Name)
		}
		total += magnitude
	}
	return nil
}

// Magnitude returns the largest absolute cost of an allowed cell, rounded up.
func (t *Table) Magnitude() (magnitude int64) {
	for cost := range t.Costs() {
		if !cost.IsForbidden() {
			magnitude = max(magnitude, -cost.whole, cost.whole+min(cost.fraction, 1))
		}
	}
	return magnitude
}

func (p *Problem) validateVariables() error {
	names := make(map[string]bool, len(p.Variables))
	type domainIdentity struct {
		first *Value
		size  int
	}
	checked := map[domainIdentity]bool{}
	for _, variable := range p.Variables {
		switch size := len(variable.Domain); {
		case variable.Name == "":
			return errors.New("a variable has no name")
		case names[variable.Name]:
			return fmt.Errorf("two variables are named %q", variable.Name)
		case size == 0 || size > MaxDomain:
			return errkind.Errorf(domainSizeKind(size), "variable %q has %d values; it needs from 1 to %d", variable.Name, size, MaxDomain)
		case variable.External && (variable.Reading < 0 || variable.Reading >= size):
			return fmt.Errorf("the reading of external variable %q is outside its domain", variable.Name)
		case variable.Initial != nil && !slices.Contains(variable.Domain, *variable.Initial):
			return fmt.Errorf("the initial value of variable %q is outside its domain", variable.Name)
		}
		names[variable.Name] = true
		if identity := (domainIdentity{&variable.Domain[0], len(variable.Domain)}); !checked[identity] {
			checked[identity] = true
			if err := validateDomain(variable.Domain); err != nil {
				return fmt.Errorf("variable %q: %w", variable.Name, err)
			}
		}
	}
	return nil
}

func validateDomain(domain []Value) error {
	seen := make(map[Value]bool, len(domain))
	for _, value := range domain {
		if seen[value] {
			return fmt.Errorf("its domain holds %s twice", value)
		}
		if f := value.Float(); math.IsNaN(f) || math.IsInf(f, 0) {
			return fmt.Errorf("its domain holds %s, which is not a finite number", value)
		}
		seen[value] = true
	}
	return nil
}

func (p *Problem) scopeSizes(scope []int) ([]int, error) {
	const short = 16
	var seen map[int]bool // only where a search would be slow
	if len(scope) > short {
		seen = make(map[int]bool, len(scope))
	}
	sizes := make([]int, len(scope))
	for i, variable := range scope {
		if variable < 0 || variable >= len(p.Variables) {
			return nil, errkind.Errorf(ErrInvalidProblem, "there is no variable with index %d", variable)
		}
		if seen[variable] || seen == nil && slices.Contains(scope[:i], variable) {
			return nil, errkind.Errorf(ErrInvalidProblem, "its scope names %q twice", p.Variables[variable].Name)
		}
		if seen != nil {
			seen[variable] = true
		}
		sizes[i] = len(p.Variables[variable].Domain)
	}
	return sizes, nil
}
