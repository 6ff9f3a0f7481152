package tftest

import (
	"strconv"
	"strings"
	"testing"
)

// Result is what a command printed. Its assertions ignore how lines are wrapped.
type Result struct {
	t              testing.TB
	command        string
	Status         int
	Stdout, Stderr string
}

func unwrap(text string) string { return strings.Join(strings.Fields(text), " ") }

// Has reports whether the output holds the text.
func (r Result) Has(text string) bool {
	return strings.Contains(unwrap(r.Stdout+" "+r.Stderr), unwrap(text))
}

func (r Result) expect(holds bool, expectation, text string) {
	r.t.Helper()
	if !holds {
		r.t.Fatalf("%s should %s%s, but it exited with %d and printed:\n%s%s", r.command, expectation, text, r.Status, r.Stdout, r.Stderr)
	}
}

// OK asserts that the command succeeded and printed each text.
func (r Result) OK(texts ...string) Result {
	r.t.Helper()
	r.expect(r.Status == 0, "succeed", "")
	for _, text := range texts {
		r.expect(r.Has(text), "print: ", text)
	}
	return r
}

// Fails asserts that the command failed with each text in its errors.
func (r Result) Fails(texts ...string) Result {
	r.t.Helper()
	r.expect(r.Status == 1, "fail", "")
	for _, text := range texts {
		r.expect(strings.Contains(unwrap(r.Stderr), unwrap(text)), "fail with: ", text)
	}
	return r
}

// Lacks asserts that the command printed none of the texts.
func (r Result) Lacks(texts ...string) Result {
	r.t.Helper()
	for _, text := range texts {
		r.expect(!r.Has(text), "not print: ", text)
	}
	return r
}

// Warns asserts that the command succeeded with this many warnings from the provider.
func (r Result) Warns(count int) Result {
	r.t.Helper()
	own := strings.Count(r.Stdout, "Warning:") - strings.Count(r.Stdout, "Warning: Provider development overrides")
	r.expect(own == count, "give this many warnings: ", strconv.Itoa(count))
	return r.OK()
}

// Quiet asserts that the command succeeded with no warning from the provider.
func (r Result) Quiet() Result {
	r.t.Helper()
	return r.Warns(0)
}
