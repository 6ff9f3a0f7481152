package drawing

import (
	"fmt"
	"strings"
	"text/tabwriter"
)

// Section is a heading and rows in aligned columns, or nothing if there are none.
func Section(heading string, rows [][]string) string {
	if len(rows) == 0 {
		return ""
	}
	var table, out strings.Builder
	columns := tabwriter.NewWriter(&table, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for _, cell := range row {
			_, _ = fmt.Fprintf(columns, "\t%s", Printable(cell))
		}
		_, _ = fmt.Fprintln(columns)
	}
	_ = columns.Flush() // A builder takes everything.
	fmt.Fprintf(&out, "\n%s\n", heading)
	for line := range strings.Lines(table.String()) {
		out.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
	return out.String()
}

// Plural counts a noun.
func Plural(count int, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	if stem, ok := strings.CutSuffix(noun, "y"); ok {
		noun = stem + "ie"
	}
	return fmt.Sprintf("%d %ss", count, noun)
}
