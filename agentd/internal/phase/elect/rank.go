package elect

import (
	"cmp"
	"strings"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
)

// Rank orders nodes: the requested root, then a higher degree. Hashing the names keeps a chain of ascending names
// from starting waves that overrun each other one by one. The zero Rank is below all others.
type Rank struct {
	Requested bool
	Degree    int64
	Name      string
}

// RankOf returns a node's rank. Ties do not count towards its degree.
func (r *Rules) RankOf(local *model.Local) Rank {
	var degree int64
	for i := range local.Neighbours {
		if !local.Neighbours[i].Tie {
			degree++
		}
	}
	return r.rank(local.Variable, degree)
}

func (r *Rules) rank(name string, degree int64) Rank {
	return Rank{Requested: name == r.Root, Degree: degree, Name: name}
}

// Compare is positive if r is the stronger.
func (r Rank) Compare(other Rank) int {
	switch {
	case r.Name == other.Name:
		return 0
	case r.Requested || other.Name == "":
		return 1
	case other.Requested:
		return -1
	case r.Degree != other.Degree:
		return cmp.Compare(r.Degree, other.Degree)
	default:
		return cmp.Or(cmp.Compare(model.Hash(r.Name), model.Hash(other.Name)), strings.Compare(r.Name, other.Name))
	}
}
