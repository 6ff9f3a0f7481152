// Package iam holds the values of the access model: members, permissions,
// roles, conditions and policies. It is pure: no clock and no storage.
//
// A plan may not know every value yet. Each type has an Unknown value that
// stands in for one; no parser accepts it and no store ever holds it.
package iam

import (
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

const unknown = "?"

// Quote quotes untrusted text for a message, cutting it if it is long.
func Quote[T ~string](text T) string {
	const most = 120
	if utf8.RuneCountInString(string(text)) <= most {
		return strconv.Quote(string(text))
	}
	return strconv.Quote(string([]rune(string(text))[:most])) + "..."
}

// Join lists values for a message.
func Join[T ~string](values []T) string {
	return strings.Join(Strings(values), ", ")
}

// Strings converts domain values to plain strings. The result is never nil.
func Strings[T ~string](values []T) []string {
	out := make([]string, len(values))
	for i, value := range values {
		out[i] = string(value)
	}
	return out
}

// SortedSet returns a sorted copy of the values, each once. The result is never nil.
func SortedSet[T ~string](values []T) []T {
	set := append([]T{}, values...)
	slices.Sort(set)
	return slices.Compact(set)
}
