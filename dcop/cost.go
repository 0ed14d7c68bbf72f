package dcop

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/internal/errkind"
)

const (
	fractionDigits = 18
	fractionUnit   = 1_000_000_000_000_000_000
	forbiddenWhole = math.MaxInt64

	// floatDigits is how many digits of a float64 are signal: it makes 0.7*3 cost 2.1, not 2.0999999999999996.
	floatDigits = 15
)

// Cost is a price, or a utility when maximising: an exact decimal with up to 18 places, or [Forbidden].
// The zero Cost is 0. Costs are comparable.
type Cost struct {
	whole    int64 // rounded down
	fraction int64 // in units of 1e-18, never negative
}

// Forbidden returns the cost of a combination that no solution may use, under either objective.
func Forbidden() Cost { return Cost{whole: forbiddenWhole} }

// Whole returns a whole-number cost.
func Whole(n int64) Cost { return Cost{whole: min(max(n, -forbiddenWhole+1), forbiddenWhole-1)} }

// Decimal returns f to 15 significant digits. Either infinity is [Forbidden].
// It fails for NaN and for numbers beyond ±9.2e18.
func Decimal(f float64) (Cost, error) {
	switch {
	case math.IsInf(f, 0):
		return Forbidden(), nil
	case math.IsNaN(f) || math.Abs(f) >= forbiddenWhole:
		return Cost{}, errkind.Errorf(ErrInvalidProblem, "the cost %v is not a number between -9.2e18 and 9.2e18", f)
	case f == math.Trunc(f):
		return Whole(int64(f)), nil
	}
	wholeDigits := int(math.Floor(math.Log10(math.Abs(f)))) + 1
	return ParseCost(strconv.FormatFloat(f, 'f', min(max(floatDigits-wholeDigits, 1), fractionDigits), 64))
}

// ParseCost reads a finite decimal such as "12", "-0.25" or "1e6". Places past the 18th are dropped.
func ParseCost(text string) (Cost, error) {
	if strings.ContainsAny(text, "eE") {
		if f, err := strconv.ParseFloat(text, 64); err == nil {
			return Decimal(f)
		}
	}
	unsigned, negative := strings.CutPrefix(text, "-")
	if !negative {
		unsigned = strings.TrimPrefix(text, "+")
	}
	before, after, _ := strings.Cut(unsigned, ".")
	if before+after == "" || strings.Trim(before+after, "0123456789") != "" {
		return Cost{}, errkind.Errorf(ErrInvalidProblem, "the cost %.40q is not a number", text)
	}
	whole, err := strconv.ParseInt(cmp.Or(before, "0"), 10, 64)
	if err != nil {
		return Cost{}, errkind.Errorf(ErrInvalidProblem, "the cost %.40s is not a number between -9.2e18 and 9.2e18", text)
	}
	cost := Whole(whole)
	for place := range fractionDigits {
		cost.fraction *= 10
		if place < len(after) {
			cost.fraction += int64(after[place] - '0')
		}
	}
	if negative {
		return cost.Neg(), nil
	}
	return cost, nil
}

// Unscale returns units / 10^decimals, for decimals from 0 to 18. It undoes [Cost.Scale].
func Unscale(units int64, decimals int) Cost {
	unit := powerOfTen(decimals)
	whole, rest := units/unit, units%unit
	if rest < 0 {
		whole, rest = whole-1, rest+unit
	}
	return Cost{whole, rest * powerOfTen(fractionDigits-decimals)}
}

// Scale returns the nearest whole number to c × 10^decimals. The caller makes sure that it fits.
func (c Cost) Scale(decimals int) int64 {
	units := c.whole * powerOfTen(decimals)
	if c.fraction == 0 {
		return units
	}
	step := powerOfTen(fractionDigits - decimals)
	return units + (c.fraction+step/2)/step
}

// Decimals returns the number of places after the point that c needs.
func (c Cost) Decimals() int {
	if c.fraction == 0 {
		return 0
	}
	places := fractionDigits
	for rest := c.fraction; rest%10 == 0; rest /= 10 {
		places--
	}
	return places
}

// IsForbidden reports whether c is [Forbidden].
func (c Cost) IsForbidden() bool { return c.whole == forbiddenWhole }

// Add returns the sum, which is forbidden if either part is. Sums within a valid [Problem] cannot overflow.
func (c Cost) Add(other Cost) Cost {
	if c.IsForbidden() || other.IsForbidden() {
		return Forbidden()
	}
	fraction := c.fraction + other.fraction
	return Cost{c.whole + other.whole + fraction/fractionUnit, fraction % fractionUnit}
}

// Neg returns -c. Forbidden stays forbidden.
func (c Cost) Neg() Cost {
	switch {
	case c.IsForbidden():
		return c
	case c.fraction == 0:
		return Cost{whole: -c.whole}
	default:
		return Cost{-c.whole - 1, fractionUnit - c.fraction}
	}
}

// Compare returns -1, 0 or 1 as c is below, equal to or above other. Forbidden is above every number.
func (c Cost) Compare(other Cost) int {
	return cmp.Or(cmp.Compare(c.whole, other.whole), cmp.Compare(c.fraction, other.fraction))
}

// Float returns the nearest float64, and +Inf for [Forbidden].
func (c Cost) Float() float64 {
	if c.IsForbidden() {
		return math.Inf(1)
	}
	if c.fraction == 0 {
		return float64(c.whole)
	}
	f, _ := strconv.ParseFloat(c.String(), 64) // String always gives a number here
	return f
}

// String returns the exact decimal, or "forbidden".
func (c Cost) String() string {
	switch {
	case c.IsForbidden():
		return "forbidden"
	case c.fraction == 0:
		return strconv.FormatInt(c.whole, 10)
	case c.whole < 0:
		return "-" + c.Neg().String()
	default:
		return strings.TrimRight(fmt.Sprintf("%d.%018d", c.whole, c.fraction), "0")
	}
}

// MarshalJSON writes an exact JSON number, or the string "forbidden".
func (c Cost) MarshalJSON() ([]byte, error) {
	if c.IsForbidden() {
		return []byte(`"forbidden"`), nil
	}
	return []byte(c.String()), nil
}

// UnmarshalJSON reads what [Cost.MarshalJSON] writes.
func (c *Cost) UnmarshalJSON(data []byte) (err error) {
	if string(data) == `"forbidden"` {
		*c = Forbidden()
		return nil
	}
	*c, err = ParseCost(string(data))
	return err
}

var powersOfTen = func() (powers [fractionDigits + 1]int64) {
	powers[0] = 1
	for i := 1; i < len(powers); i++ {
		powers[i] = powers[i-1] * 10
	}
	return powers
}()

func powerOfTen(exponent int) int64 { return powersOfTen[exponent] }
