// Package suggest finds the name that a misspelt one was meant to be.
package suggest

import (
	"fmt"
	"strings"

	"github.com/agext/levenshtein"
)

// TypoDistance is the most edits that count as a mistake. Distinct predefined
// roles come as close as three edits to a built-in one.
const TypoDistance = 2

// Nearest returns the candidate fewest edits away from given, ignoring case,
// if one is within maxEdits. The first of equally near candidates wins.
func Nearest[T ~string](given T, candidates []T, maxEdits int) (T, bool) {
	var best T
	lower, fewest := strings.ToLower(string(given)), maxEdits+1
	for _, candidate := range candidates {
		if gap := len(candidate) - len(given); gap >= fewest || -gap >= fewest {
			continue
		}
		if edits := levenshtein.Distance(lower, strings.ToLower(string(candidate)), nil); edits < fewest {
			best, fewest = candidate, edits
		}
	}
	return best, fewest <= maxEdits
}

// DidYouMean returns a sentence that suggests a name, to follow another, or "" if none was found.
func DidYouMean[T ~string](meant T, found bool) string {
	if !found {
		return ""
	}
	return fmt.Sprintf(" Did you mean %q?", meant)
}
