package tables

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/hugecost"
)

// ParseCost is [ParseExactCost], except that it drops the noise of a float that a program has printed in full.
func ParseCost(text string, objective dcop.Objective) (dcop.Cost, error) {
	if cost, ok := withoutNoise(text); ok {
		return cost, nil
	}
	return ParseExactCost(text, objective)
}

// withoutNoise takes a float of 16 or 17 digits, such as 1.2999999999999998, to the 15 that a computed cost has.
func withoutNoise(text string) (_ dcop.Cost, ok bool) {
	if len(text) < 17 || !strings.Contains(text, ".") || strings.HasSuffix(text, "0") {
		return dcop.Cost{}, false
	}
	f, err := strconv.ParseFloat(text, 64)
	digits := strings.TrimLeft(strings.Replace(text, ".", "", 1), "+-0")
	if err != nil || len(digits) < 16 || len(digits) > 17 || strings.Trim(digits, "0123456789") != "" {
		return dcop.Cost{}, false
	}
	places := len(text) - strings.Index(text, ".") - 1
	if unsigned := strings.TrimLeft(text, "+-"); unsigned != strconv.FormatFloat(math.Abs(f), 'f', places, 64) && unsigned != strconv.FormatFloat(math.Abs(f), 'f', -1, 64) {
		return dcop.Cost{}, false
	}
	cost, err := dcop.Decimal(f)
	// In a large number the last digits may be meant, as cents are, unless a run of 0s or 9s stands before them.
	return cost, err == nil && (math.Abs(f) < 1e6 || cost.Decimals() <= places-5)
}

// SpellCost writes a cost that is not forbidden so that [ParseCost] gives it back.
func SpellCost(cost dcop.Cost) string {
	text := cost.String()
	if _, changes := withoutNoise(text); changes {
		return text + "0"
	}
	return text
}

// WholeCost is the cost of a computed whole number.
func WholeCost(n int64, objective dcop.Objective) (dcop.Cost, error) {
	if n >= hugecost.Least || n <= -hugecost.Least {
		return FloatCost(float64(n), objective)
	}
	return dcop.Whole(n), nil
}

// FloatCost is the cost of a computed float. A huge penalty gets a stand-in.
func FloatCost(f float64, objective dcop.Objective) (dcop.Cost, error) {
	if math.IsInf(f, 0) {
		return Infinity(f < 0, objective)
	}
	cost, err := hugecost.Of(f)
	if err != nil {
		return cost, err
	}
	return cost, checkHuge(cost, objective)
}

func checkHuge(cost dcop.Cost, objective dcop.Objective) error {
	if hugecost.Is(cost) && objective.Prefers(cost, dcop.Cost{}) {
		return fmt.Errorf("the cost %s is not a number between -9.2e18 and 9.2e18; only a penalty may be larger", hugecost.Spell(cost))
	}
	return nil
}

// Cutoff takes the stand-in out of a cutoff that was parsed from text. One beyond all costs is no limit, so it is forbidden.
func Cutoff(parsed dcop.Cost, text string) dcop.Cost {
	if !hugecost.Is(parsed) {
		return parsed
	} else if exact, err := dcop.ParseCost(text); err == nil {
		return exact
	}
	return dcop.Forbidden()
}

// Worse returns a positive cost with the sign of a penalty.
func Worse(size dcop.Cost, objective dcop.Objective) dcop.Cost {
	if objective == dcop.Maximize {
		return size.Neg()
	}
	return size
}

// ParseExactCost reads a decimal, or an infinity in any of its spellings. A huge penalty gets a stand-in.
func ParseExactCost(text string, objective dcop.Objective) (dcop.Cost, error) {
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
	cost, err := hugecost.Parse(text)
	if err != nil {
		return cost, err
	}
	return cost, checkHuge(cost, objective)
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
