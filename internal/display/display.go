// Package display words numbers and names for people, the same way on a terminal and in a report.
package display

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/dustin/go-humanize"

	"github.com/cecdpop/cecdpop/dcop"
)

// Text spells out control characters and broken UTF-8, so that a name from a file cannot drive a terminal.
func Text(text string) string {
	var safe strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if r == utf8.RuneError && size == 1 || unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			safe.WriteString(strings.Trim(strconv.QuoteToASCII(text[:size]), `"`))
		} else {
			safe.WriteString(text[:size])
		}
		text = text[size:]
	}
	return safe.String()
}

// Names lists the first few names, as [Text], and counts the rest.
func Names(names []string) string {
	const most = 8
	if len(names) <= most {
		return Text(strings.Join(names, ", "))
	}
	return Names(names[:most]) + " and " + Count(len(names)-most) + " more"
}

// Count writes a number of things in full up to a trillion, and with an exponent beyond.
func Count[N int | int64 | float64](count N) string {
	switch number := float64(count); {
	case number >= math.MaxFloat64:
		return "over 1e308"
	case number >= 1e12:
		return strings.Replace(strconv.FormatFloat(number, 'e', 1, 64), "e+", "e", 1)
	default:
		return humanize.Comma(int64(math.Round(number)))
	}
}

// Counted writes a count and its noun, as in "1 agent" and "1,200 agents".
func Counted[N int | int64 | float64](count N, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return Count(count) + " " + noun + "s"
}

// Bytes writes a size in the units that --max-memory takes.
func Bytes[N int64 | float64](bytes N) string {
	if float64(bytes) >= 1<<60 {
		return Count(bytes) + " B"
	}
	return humanize.IBytes(uint64(max(bytes, 0)))
}

// Seconds writes a time to two or three digits.
func Seconds(seconds float64) string {
	switch {
	case seconds < 0.000995:
		return fmt.Sprintf("%.0f µs", seconds*1e6)
	case seconds < 0.00995:
		return fmt.Sprintf("%.1f ms", seconds*1e3)
	case seconds < 0.9995:
		return fmt.Sprintf("%.0f ms", seconds*1e3)
	case seconds < 99.95:
		return fmt.Sprintf("%.1f s", seconds)
	default:
		return fmt.Sprintf("%.0f s", seconds)
	}
}

// Gap writes the distance from a cost to its bound, as a share of the larger of the two.
func Gap(cost, bound dcop.Cost) string {
	if cost == bound {
		return "0%"
	}
	percent := 100 * math.Abs(cost.Add(bound.Neg()).Float()) / max(math.Abs(cost.Float()), math.Abs(bound.Float()))
	if percent < 0.1 {
		return "under 0.1%"
	}
	return fmt.Sprintf("%.1f%%", percent)
}

// TotalName returns what a total is called under an objective.
func TotalName(objective dcop.Objective) string {
	if objective == dcop.Maximize {
		return "utility"
	}
	return "cost"
}

// CompareNames orders names as people do, with x2 before x10.
func CompareNames(a, b string) int {
	for restA, restB := a, b; restA != "" && restB != ""; {
		numberA, numberB := leadingDigits(restA), leadingDigits(restB)
		if numberA == "" || numberB == "" {
			if restA[0] != restB[0] {
				return cmp.Compare(restA[0], restB[0])
			}
			restA, restB = restA[1:], restB[1:]
			continue
		}
		if order := cmp.Or(cmp.Compare(len(numberA), len(numberB)), cmp.Compare(numberA, numberB)); order != 0 {
			return order
		}
		restA, restB = restA[len(numberA):], restB[len(numberB):]
	}
	return cmp.Compare(len(a), len(b))
}

func leadingDigits(text string) string {
	end := 0
	for end < len(text) && '0' <= text[end] && text[end] <= '9' {
		end++
	}
	return text[:end]
}
