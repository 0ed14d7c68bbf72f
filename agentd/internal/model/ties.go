package model

import "slices"

// withOwnTies adds ties, in a binary tree, between the pieces that the part's nodes form by themselves.
func (b *builder) withOwnTies(ties [][2]int) [][2]int {
	tied := map[int][]int32{}
	for _, tie := range ties {
		tied[tie[0]], tied[tie[1]] = append(tied[tie[0]], int32(tie[1])), append(tied[tie[1]], int32(tie[0]))
	}
	ties = slices.Clip(ties)
	reached := make([]bool, len(b.locals))
	var firsts []int
	for first, local := range b.locals {
		if local == nil || reached[first] {
			continue
		}
		if len(firsts) > 0 {
			ties = append(ties, [2]int{firsts[(len(firsts)-1)/2], first})
		}
		firsts = append(firsts, first)
		for open := []int32{int32(first)}; len(open) > 0; {
			index := open[len(open)-1]
			open = open[:len(open)-1]
			if b.locals[index] != nil && !reached[index] {
				reached[index], open = true, append(append(open, b.adjacency[index]...), tied[int(index)]...)
			}
		}
	}
	return ties
}
