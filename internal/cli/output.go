package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf16"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/cli/drawing"
)

// encodeJSON also escapes the characters that JSON allows raw but a terminal would act on.
func encodeJSON[T any](value T, indent string) (string, error) {
	var encoded bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", indent)
	if err := encoder.Encode(value); err != nil {
		return "", err
	}
	var out strings.Builder
	for _, r := range strings.TrimSuffix(encoded.String(), "\n") {
		if r == '\n' || unicode.IsGraphic(r) {
			out.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&out, `\u%04x`, unit)
		}
	}
	return out.String(), nil
}

func printJSON[T any](a *app, value T) error {
	text, err := encodeJSON(value, "  ")
	a.printf("%s\n", text)
	return err
}

func (a *app) section(heading string, rows [][]string) {
	a.printf("%s", drawing.Section(heading, rows))
}

// titles gives the display name and the name of nodes that are about to be printed.
type titles map[tree.Name]string

func (t titles) learn(view *access.View, name tree.Name) {
	if _, known := t[name]; known {
		return
	}
	found, err := query.Get(rules.AsOperator(view), name)
	if err != nil {
		return
	}
	t[name] = fmt.Sprintf("%s (%s)", drawing.Printable(found.DisplayName), found.Name)
	t[found.Name] = t[name]
	t.learn(view, found.Parent)
}

func (t titles) of(name tree.Name) string {
	if title, ok := t[name]; ok {
		return title
	}
	return string(name)
}

func column[T ~string](values []T) [][]string {
	rows := make([][]string, len(values))
	for i, value := range values {
		rows[i] = []string{string(value)}
	}
	return rows
}

// find returns the name of the node that a reference is to, and learns its title.
func (t titles) find(view *access.View, reference query.Reference) (tree.Name, error) {
	name, err := reference.Find(view)
	t.learn(view, name)
	return name, err
}

// showCaveats lists the first few of each kind.
func (a *app) showCaveats(heading string, caveats []access.Caveat) {
	var rows [][]string
	shown := map[access.CaveatKind]int{}
	for _, caveat := range caveats {
		if shown[caveat.Kind]++; shown[caveat.Kind] <= mostShown {
			rows = append(rows, []string{caveat.Message})
		}
	}
	if more := len(caveats) - len(rows); more > 0 {
		rows = append(rows, []string{fmt.Sprintf("... and %d more, which --json lists", more)})
	}
	a.section(heading, rows)
}
