// Package soak sizes the long test campaigns: short for make test, and full for make soak.
package soak

import (
	"os"
	"strconv"
	"testing"
)

// Enabled reports whether this is make soak.
func Enabled() bool { return os.Getenv("HIERARCHY_TEST_SOAK") != "" }

// Size chooses how many rounds a campaign has.
func Size(short, full int) int {
	if Enabled() {
		return full
	}
	return short
}

// Seeds returns the first seed of a campaign and the one after its last. To
// repeat a failure, set HIERARCHY_TEST_SEED, and HIERARCHY_TEST_HISTORIES to 1.
func Seeds(t testing.TB, short, full int) (first, end uint64) {
	t.Helper()
	first = setting(t, "HIERARCHY_TEST_SEED", 1)
	return first, first + setting(t, "HIERARCHY_TEST_HISTORIES", Size(short, full))
}

func setting(t testing.TB, name string, fallback int) uint64 {
	t.Helper()
	text := os.Getenv(name)
	if text == "" {
		text = strconv.Itoa(fallback)
	}
	value, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	return value
}
