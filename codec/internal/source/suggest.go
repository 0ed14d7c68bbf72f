package source

import (
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Likely returns the known word that word is probably a slip for, or "".
func Likely(word string, known iter.Seq[string]) (likely string) {
	if len(word) > 64 {
		return ""
	}
	word = strings.ToLower(word)
	allowed := min(1+len(word)/5, 3, len(word)-1)
	best := allowed + 1
	for candidate := range known {
		if max(len(candidate)-len(word), len(word)-len(candidate)) > allowed {
			continue
		}
		distance := slips(word, strings.ToLower(candidate))
		if distance < best || distance == best && candidate < likely {
			best, likely = distance, candidate
		}
	}
	return likely
}

// slips is the edit distance, except that two swapped letters are one slip.
func slips(a, b string) int {
	distance := levenshtein.ComputeDistance(a, b)
	if distance == 2 && slices.Equal(slices.Sorted(slices.Values([]byte(a))), slices.Sorted(slices.Values([]byte(b)))) {
		return 1
	}
	return distance
}

// Hint returns `; did you mean "WORD"?` for the end of a message, or "" if no known word is near.
func Hint(word string, known iter.Seq[string]) string {
	if likely := Likely(word, known); likely != "" {
		return fmt.Sprintf("; did you mean %q?", likely)
	}
	return ""
}
