package tables

import (
	"slices"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/dcop"
)

// Names hands out distinct names.
type Names map[string]int

// Unique returns wanted, with a number after it if it is taken.
func (n Names) Unique(wanted string) string {
	name := wanted
	for n[name] > 0 {
		n[wanted]++
		name = wanted + "_" + strconv.Itoa(n[wanted])
	}
	n[name] = 1
	return name
}

// Domains returns the distinct domains of the variables, and for each variable the index of its own.
func Domains(variables []dcop.Variable) (domains [][]dcop.Value, of []int) {
	type identity struct {
		first *dcop.Value
		size  int
	}
	bySlice, byContent := map[identity]int{}, map[string]int{}
	for _, variable := range variables {
		slice := identity{&variable.Domain[0], len(variable.Domain)}
		if _, seen := bySlice[slice]; !seen {
			content := spell(variable.Domain)
			if _, seen := byContent[content]; !seen {
				byContent[content], domains = len(domains), append(domains, variable.Domain)
			}
			bySlice[slice] = byContent[content]
		}
		of = append(of, bySlice[slice])
	}
	return domains, of
}

func spell(domain []dcop.Value) string {
	var text strings.Builder
	for _, value := range domain {
		text.WriteByte(byte(value.Kind()))
		text.WriteString(strconv.Quote(value.String()))
	}
	return text.String()
}

// Whole reports whether all of a domain's values are whole numbers.
func Whole(domain []dcop.Value) bool {
	return !slices.ContainsFunc(domain, func(value dcop.Value) bool { return value.Kind() != dcop.KindInt })
}

// IsRange reports whether a domain is three or more whole numbers that count up by one.
func IsRange(domain []dcop.Value) bool {
	for i := 1; i < len(domain); i++ {
		if before, after := domain[i-1].Int(), domain[i].Int(); before >= after || before+1 != after {
			return false
		}
	}
	return len(domain) > 2 && Whole(domain)
}

// Use is a table over particular domains. Constraints with the same Use are written once.
type Use struct {
	table   *dcop.Table
	domains string
}

// UseOf returns a constraint's Use, given the index of each variable's domain.
func UseOf(constraint dcop.Constraint, domainOf []int) Use {
	var domains []byte
	for _, variable := range constraint.Scope {
		domains = append(strconv.AppendInt(domains, int64(domainOf[variable]), 10), ' ')
	}
	return Use{constraint.Table, string(domains)}
}
