package codec

// How nodes agree on a sum. mix and hash are those of docs/protocol.md.
//
// A node first fixes the sum's readings, makes each term's lowest amount 0, and divides all amounts by their greatest
// common divisor. Each step then starts at its first such total. The digest is made from those numbers:
//
//	d = the sum over the terms of:  t = hash(name);  for each value:  t = mix(t + amount)
//	for each step:  d = mix(mix(d + its first total) + hash(its cost as a decimal))
//
// A sum is a table if it has one variable or at most 2^12 cells; under a named algorithm, at most 2^26; and where the
// part's method is "tables", at most 2^22. In that last case a [Hello] counts it by its digest. Otherwise it is a chain
// of running totals. It is priced if the part has no method, or if the chain would have a variable of more than 2^16
// values, or more than 2^25 pairs of a total and a value.
//
// Running totals need nothing of version 2. The total after the kth term, in the order of the scope, is a hidden
// variable of that term's agent. Its name is "Σ", the digest in 16 hexadecimal digits, ":" and k. Equal sums add
// 0, 1, ... to the digest. Its domain is 0, 1, ... for its totals in ascending order. A total whose step no later terms
// can change counts as the first of that step, and one that cannot end in an allowed step is left out. A variable that
// would have no value keeps one, which nothing allows.
//
// A priced sum links its variables in a chain, in the order of a sweep with seed 0. Two that follow each other are
// neighbours, and add its digest to [Hello.Constraints]. It counts at its first variable in the census, and in a
// [Report] at the one where the last pass has ended. A price times the highest total is at most [Passes.Ceiling].

// PriceTask asks for cost shifting that also moves the price of each sum towards the one with the highest bound.
// The end of a chain moves the price, except in the last pass. The bound of the [Report] includes each sum's lowest
// cost less price times total, and its Broken is never 0.
type PriceTask struct {
	// Shift is the sweep. Each variable first adds price times amount to its costs, rounded down. Totals are in 256ths.
	Shift ShiftTask `msgpack:"shift"`
	// Blur is by how much, in 4096ths of a usual cost, a value may be worse than the best and still count in the totals.
	// It falls to a sixteenth of that in the course of the sweep.
	Blur int64 `msgpack:"blur"`
}

// BalanceTask asks for local search in which the totals of the sums are drawn ever harder to what they allow.
// Its Passes have no vectors, and start From where a [RepairTask] does. The last changes no value, and adds up the
// totals afresh. The other fields only steer the search.
type BalanceTask struct {
	Passes Passes `msgpack:"passes"`
	From   string `msgpack:"from,omitempty"`
	// Seed varies the noise. That of the passes is 0, since the sums' variables are linked in that order.
	Seed int64 `msgpack:"seed,omitempty"`
	// The pull rises from First to Last, and Noise falls to nothing. All are in 4096ths of a usual cost.
	First int64 `msgpack:"first,omitempty"`
	Last  int64 `msgpack:"last,omitempty"`
	Noise int64 `msgpack:"noise,omitempty"`
	// Drift is the share of the pull that becomes price after each pass, in 256ths.
	Drift int64 `msgpack:"drift,omitempty"`
}
