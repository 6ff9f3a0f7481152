package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"text/tabwriter"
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

// section prints a heading and rows in aligned columns, or nothing if there are none.
func (a *app) section(heading string, rows [][]string) {
	if len(rows) == 0 {
		return
	}
	var table strings.Builder
	columns := tabwriter.NewWriter(&table, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for _, cell := range row {
			_, _ = fmt.Fprintf(columns, "\t%s", drawing.Printable(cell))
		}
		_, _ = fmt.Fprintln(columns)
	}
	_ = columns.Flush() // A builder takes everything.
	a.printf("\n%s\n", heading)
	for line := range strings.Lines(table.String()) {
		a.printf("%s\n", strings.TrimRight(line, " \n"))
	}
}

// titles gives the display name and the name of nodes that are about to be printed.
type titles map[tree.Name]string

func (t titles) learn(view *access.View, name tree.Name) {
	found, err := query.Get(rules.AsOperator(view), name)
	if _, known := t[name]; err != nil || known {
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

func plural(count int, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	if stem, ok := strings.CutSuffix(noun, "y"); ok {
		noun = stem + "ie"
	}
	return fmt.Sprintf("%d %ss", count, noun)
}

func column[T ~string](values []T) [][]string {
	rows := make([][]string, len(values))
	for i, value := range values {
		rows[i] = []string{string(value)}
	}
	return rows
}
