package report

import (
	"fmt"
	"strings"

	"terraform-provider-hierarchy/internal/cli/drawing"
	"terraform-provider-hierarchy/internal/plan/check"
)

const lineWidth = 100

// Text gives the verdict, then errors, warnings, who loses and gains, and the roles needed.
func Text(r *check.Report) string {
	var out strings.Builder
	fmt.Fprintf(&out, "%s. %s\n", title(r.Verdict), headline(r))
	for _, g := range groupsOf(r.Findings) {
		fmt.Fprintf(&out, "\n%s: %s [%s]\n", title(g.Severity), drawing.Printable(g.Summary), g.Kind)
		for _, place := range g.places {
			fmt.Fprintf(&out, "  at %s\n", drawing.Printable(place))
		}
		for line := range strings.SplitSeq(strings.ReplaceAll(g.Detail, "\n\n", "\n"), "\n") {
			writeWrapped(&out, "    ", drawing.Printable(line))
		}
	}
	for _, t := range tablesOf(r) {
		out.WriteString(drawing.Section(t.heading, t.rows))
	}
	return out.String()
}

// writeWrapped indents a line, and wraps it unless it is an item of a list.
func writeWrapped(out *strings.Builder, indent, line string) {
	for !strings.HasPrefix(line, " ") && len(indent)+len(line) > lineWidth {
		end := strings.LastIndexByte(line[:lineWidth-len(indent)+1], ' ')
		if end < 0 {
			if end = strings.IndexByte(line, ' '); end < 0 {
				break
			}
		}
		out.WriteString(indent + line[:end] + "\n")
		line = line[end+1:]
	}
	out.WriteString(indent + line + "\n")
}
