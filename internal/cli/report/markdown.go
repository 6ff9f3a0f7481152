package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/cli/drawing"
	"terraform-provider-hierarchy/internal/plan/check"
)

// MaxMarkdown keeps a report within the 65,536 characters of a comment on GitHub, with room for a few lines around it.
const MaxMarkdown = 64_000

// Limits on the parts, so that none crowds out the others.
const (
	maxTextBytes  = 4_000
	maxTableBytes = 7_000
	maxTreeBytes  = 10_000
	maxTreeNodes  = 100
)

// Markdown is Text for a pull request, with the changed part of the tree drawn.
func Markdown(r *check.Report) string {
	var tail strings.Builder
	changes := table{heading: "Changes", columns: []string{"Address", "Actions", "Verdict"}}
	for _, c := range slices.SortedStableFunc(slices.Values(r.Changes), func(a, b check.Change) int { return cmp.Compare(b.Verdict, a.Verdict) }) {
		changes.rows = append(changes.rows, []string{string(c.Address), iam.Join(c.Actions), wordFor(c.Verdict)})
	}
	for _, t := range tablesOf(r) {
		fmt.Fprintf(&tail, "\n### %s\n\n%s", t.heading, markdownTable(t))
	}
	if len(r.Tree) > 0 {
		fmt.Fprintf(&tail, "\n### What changes\n\n%s", mermaid(r.Tree))
	}
	if len(changes.rows) > 0 {
		fmt.Fprintf(&tail, "\n<details><summary>Each change</summary>\n\n%s\n</details>\n", markdownTable(changes))
	}
	head := fmt.Sprintf("## Hierarchy check: %s\n\n%s\n", r.Verdict, headline(r))
	var findings []string
	for _, g := range groupsOf(r.Findings) {
		findings = append(findings, markdownFinding(g))
	}
	return head + fit(findings, MaxMarkdown-len(head)-tail.Len(), "findings") + tail.String()
}

// fit joins as many parts as there is room for, and says how many it left out.
func fit(parts []string, room int, what string) string {
	const roomForNote = 100
	var out strings.Builder
	for i, part := range parts {
		if out.Len()+len(part)+roomForNote > room {
			fmt.Fprintf(&out, "\n_%d more %s are in the text and JSON formats._\n", len(parts)-i, what)
			break
		}
		out.WriteString(part)
	}
	return out.String()
}

func shorten(text string, most int) string {
	if len(text) <= most {
		return text
	}
	return strings.ToValidUTF8(text[:most], "") + "..."
}

// fence is more backticks than text has in a row.
func fence(text string, least int) string {
	marks := strings.Repeat("`", least)
	for strings.Contains(text, marks) {
		marks += "`"
	}
	return marks
}

// code makes text a code span, in which nothing is a link, a mention or HTML.
func code(text string) string {
	const most = 300
	text = shorten(drawing.Printable(text), most)
	marks := fence(text, 1)
	if len(marks) > 1 || strings.TrimSpace(text) == "" {
		text = " " + text + " "
	}
	return marks + text + marks
}

func markdownFinding(g *group) string {
	var out, detail strings.Builder
	fmt.Fprintf(&out, "\n**%s** (%s): %s\n", title(g.Severity), strings.ReplaceAll(string(g.Kind), "_", " "), code(g.Summary))
	for _, place := range g.places {
		fmt.Fprintf(&out, "- %s\n", code(place))
	}
	for line := range strings.SplitSeq(shorten(strings.ReplaceAll(g.Detail, "\n\n", "\n"), maxTextBytes), "\n") {
		writeWrapped(&detail, "", drawing.Printable(line))
	}
	marks := fence(detail.String(), 3)
	fmt.Fprintf(&out, "\n%stext\n%s%s\n", marks, detail.String(), marks)
	return out.String()
}

func markdownTable(t table) string {
	lines := make([]string, len(t.rows))
	for i, row := range t.rows {
		for _, cell := range row {
			// A bar ends a cell even in a code span, and a backslash before one would undo its escape.
			lines[i] += "| " + strings.ReplaceAll(code(strings.ReplaceAll(cell, `\|`, `\ |`)), "|", `\|`) + " "
		}
		lines[i] += "|\n"
	}
	return "| " + strings.Join(t.columns, " | ") + " |\n" + strings.Repeat("|---", len(t.columns)) + "|\n" + fit(lines, maxTableBytes, "rows")
}

func mermaid(nodes []check.TreeNode) string {
	const mostLabelBytes = 60
	var out strings.Builder
	drawn := 0
	for ; drawn < min(len(nodes), maxTreeNodes) && out.Len() < maxTreeBytes; drawn++ {
		node := nodes[drawn]
		lines := []string{shorten(node.Label, mostLabelBytes)}
		if len(node.Changes) > 0 {
			lines = append(lines, strings.Join(node.Changes, " - "))
		}
		out.WriteString(drawing.MermaidNode(drawn, node.Parent, node.Kind, lines...))
	}
	text := "```mermaid\nflowchart LR\n" + out.String() + "```\n"
	if drawn < len(nodes) {
		text += fmt.Sprintf("\n_%d more nodes are not drawn._\n", len(nodes)-drawn)
	}
	return text
}
