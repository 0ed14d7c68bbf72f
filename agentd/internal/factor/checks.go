package factor

// ValueChecks returns the constraint checks of trying each of the node's values, with the others' as they are.
func (g *Graph) ValueChecks() float64 {
	return float64(len(g.Domain)) * float64(len(g.Edges)+len(g.Terms))
}

// RowChecks returns those of going through all allowed rows of each factor, and through each value of each term.
func (g *Graph) RowChecks() float64 {
	checks := float64(len(g.Domain)) * float64(len(g.Terms))
	for i := range g.Edges {
		checks += float64(g.Edges[i].Rows)
	}
	return checks
}
