package node

import (
	"slices"

	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// A result goes down the tree from the root. A halt, which any node may start before or without a tree, floods the graph.

func (n *Node) onResult(result *codec.Result) error {
	cost, costOK := parseOptionalCost(result.Cost)
	bound, boundOK := parseOptionalCost(result.Bound)
	solved := result.Status == Optimal || result.Status == Feasible
	if !costOK || !boundOK || solved != (cost != nil) || !solved && result.Status != Infeasible && result.Status != Unknown {
		return errInvalid
	}
	n.verdict = Verdict{Sequence: n.verdict.Sequence + 1, Final: result.Final, Status: result.Status, Reason: result.Reason, Cost: cost, Bound: bound}
	if result.RoundedTo != nil {
		n.verdict.RoundedTo = new(int(*result.RoundedTo))
	}
	if result.Adopt {
		n.best = n.chosen
	}
	for c := range n.eachChild {
		n.send(c.Address, result)
	}
	if result.Final {
		n.closeRound()
	}
	n.announced = append(n.announced, announcement{Verdict: n.verdict, node: n, value: n.best})
	return nil
}

func parseOptionalCost(text string) (*dcop.Cost, bool) {
	if text == "" {
		return nil, true
	}
	cost, err := dcop.ParseCost(text)
	return &cost, err == nil
}

func (n *Node) onHalt(from codec.Address, halt *codec.Halt) error {
	if sender := n.neighbour(from.Variable); sender == nil || sender.Address != from {
		return errStranger
	}
	if !slices.Contains([]string{Infeasible, Unknown, Failed}, halt.Status) {
		return errInvalid
	}
	n.halt(halt.Status, halt.Reason)
	return nil
}

// halt ends the run. The node's group stops its other nodes, so only neighbours in other processes are told.
func (n *Node) halt(status, reason string) {
	if n.verdict.Final {
		return
	}
	n.verdict.Final, n.verdict.Status, n.verdict.Reason = true, status, reason
	message := &codec.Halt{Status: status, Reason: reason}
	for other := range n.eachNeighbour {
		if other.digests != nil {
			n.send(other.Address, message)
		}
	}
	n.announced = append(n.announced, announcement{Verdict: n.verdict, node: n, halted: true})
}
