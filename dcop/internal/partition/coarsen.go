package partition

import "slices"

const none = -1

// cluster merges vertices along heavy edges, up to a weight. It returns each vertex's cluster, and the clusters' weights.
func (g *graph) cluster(heaviest int32) (clusters, weights []int32) {
	// A few vertices at a time leave enough levels for refining.
	heaviest = min(heaviest, int32(6*g.total/g.size()))
	clusters = slices.Repeat([]int32{none}, g.size())
	// overflow has the last cluster of those that found no room near a vertex, and at its end that of those with no edges.
	overflow := slices.Repeat([]int32{none}, g.size()+1)
	weightAround := func(v int32) int32 {
		if clusters[v] == none {
			return g.weights[v]
		}
		return weights[clusters[v]]
	}
	for v := range int32(g.size()) {
		if clusters[v] != none {
			continue
		}
		own, best, bestWeight, near := g.weights[v], edge{to: none}, int32(1), int32(g.size())
		for _, e := range g.edgesOf(v) {
			weight := weightAround(e.to)
			if own+weight <= heaviest && int64(e.weight)*int64(bestWeight) > int64(best.weight)*int64(weight) {
				best, bestWeight = e, weight
			}
			near = min(near, e.to)
		}
		if best.to == none {
			if overflow[near] == none || own+weights[overflow[near]] > heaviest {
				overflow[near], weights = int32(len(weights)), append(weights, 0)
			}
			clusters[v] = overflow[near]
		} else {
			if clusters[best.to] == none {
				clusters[best.to], weights = int32(len(weights)), append(weights, bestWeight)
			}
			clusters[v] = clusters[best.to]
		}
		weights[clusters[v]] += own
	}
	return clusters, weights
}

// coarsen returns a copy with a vertex for each cluster, and each vertex's cluster.
func (g *graph) coarsen(heaviest int32) (coarse *graph, clusters []int32) {
	clusters, weights := g.cluster(heaviest)
	starts, members := buckets(len(weights), func(yield func(int32, int32) bool) {
		for v := 0; v < len(clusters) && yield(clusters[v], int32(v)); {
			v++
		}
	})
	coarse = emptyGraph(len(weights), len(g.edges)*3/4)
	places := slices.Repeat([]int{none}, len(weights)) // of the last edge to each cluster
	for cluster, weight := range weights {
		first := len(coarse.edges)
		for _, v := range members[starts[cluster]:starts[cluster+1]] {
			for _, e := range g.edgesOf(v) {
				switch to := clusters[e.to]; {
				case int(to) == cluster:
				case places[to] >= first:
					coarse.edges[places[to]].weight += e.weight
				default:
					places[to], coarse.edges = len(coarse.edges), append(coarse.edges, edge{to, e.weight})
				}
			}
		}
		coarse.endVertex(weight)
	}
	return coarse, clusters
}
