package tables

import (
	"errors"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/dcop"
)

// ParseCost reads a decimal, or an infinity in any of its spellings.
func ParseCost(text string, objective dcop.Objective) (dcop.Cost, error) {
	if len(text) < 19 && !strings.Contains(text, ".") {
		if whole, err := strconv.ParseInt(text, 10, 64); err == nil {
			return dcop.Whole(whole), nil
		}
	}
	unsigned, negative := strings.CutPrefix(text, "-")
	if !negative {
		unsigned = strings.TrimPrefix(text, "+")
	}
	switch strings.ToLower(unsigned) {
	case "inf", ".inf", "infinity", "∞":
		return Infinity(negative, objective)
	}
	return dcop.ParseCost(text)
}

// Infinity returns the forbidden cost, or an error if the sign makes the cell infinitely good.
func Infinity(negative bool, objective dcop.Objective) (dcop.Cost, error) {
	switch maximise := objective == dcop.Maximize; {
	case negative && !maximise:
		return dcop.Cost{}, errors.New("a cost of -infinity is infinitely good when minimising; to forbid a cell, drop the minus sign")
	case !negative && maximise:
		return dcop.Cost{}, errors.New("a utility of +infinity is infinitely good when maximising; to forbid a cell, add a minus sign")
	}
	return dcop.Forbidden(), nil
}
