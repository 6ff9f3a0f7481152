// Package drawing renders hierarchies as text, Mermaid and DOT. A loaded name
// can hold anything, so each format escapes it to stay plain text.
package drawing

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Printable escapes what a terminal would act on or hide: control characters,
// new lines and direction overrides.
func Printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return out.String()
}

// Text draws the trees with box-drawing characters.
func Text(roots ...*query.Subtree) string {
	var out strings.Builder
	var draw func(branch *query.Subtree, lead, indent string)
	draw = func(branch *query.Subtree, lead, indent string) {
		fmt.Fprintf(&out, "%s%s (%s)\n", lead, Printable(branch.DisplayName), branch.Name)
		for i, child := range branch.Children {
			if i < len(branch.Children)-1 {
				draw(child, indent+"├── ", indent+"│   ")
			} else {
				draw(child, indent+"└── ", indent+"    ")
			}
		}
	}
	for _, root := range roots {
		draw(root, "", "")
	}
	return out.String()
}

// Mermaid draws the trees as a flowchart.
func Mermaid(roots ...*query.Subtree) string {
	var out strings.Builder
	out.WriteString("flowchart LR\n")
	ids := map[tree.Name]int{}
	for _, root := range roots {
		root.Walk(func(branch *query.Subtree) {
			id, parent := len(ids), -1
			if ids[branch.Name] = id; branch != root {
				parent = ids[branch.Parent]
			}
			out.WriteString(MermaidNode(id, parent, branch.Name.Kind(), branch.DisplayName, string(branch.Name)))
		})
	}
	return out.String()
}

// MermaidNode draws a node of a flowchart with some lines of text, and the arrow from its parent unless that is -1.
func MermaidNode(id, parent int, kind tree.Kind, lines ...string) string {
	shapes := map[tree.Kind]string{tree.Organization: `{{"%s"}}`, tree.Folder: `["%s"]`, tree.Project: `(["%s"])`}
	escaped := make([]string, len(lines))
	for i, line := range lines {
		escaped[i] = mermaidText(line)
	}
	text := fmt.Sprintf("  n%d"+cmp.Or(shapes[kind], shapes[tree.Folder])+"\n", id, strings.Join(escaped, "<br/>"))
	if parent >= 0 {
		text += fmt.Sprintf("  n%d --> n%d\n", parent, id)
	}
	return text
}

// mermaidText writes all but harmless characters as entity codes: a label may
// otherwise hold HTML, Markdown, icons or formulas.
func mermaidText(text string) string {
	var out strings.Builder
	for _, r := range Printable(text) {
		if unicode.In(r, unicode.Letter, unicode.Number, unicode.Mark) || strings.ContainsRune(" -./", r) {
			out.WriteRune(r)
		} else {
			fmt.Fprintf(&out, "#%d;", r)
		}
	}
	return out.String()
}

// DOT draws the trees for Graphviz.
func DOT(roots ...*query.Subtree) string {
	shapes := map[tree.Kind]string{tree.Organization: "hexagon", tree.Folder: "folder", tree.Project: "box, style=rounded"}
	escaper := strings.NewReplacer(`\`, `\\`, `"`, `\"`, `&`, `&amp;`)
	var out strings.Builder
	out.WriteString("digraph hierarchy {\n  rankdir=LR\n  node [fontname=\"Helvetica\", fontsize=11]\n")
	for _, root := range roots {
		root.Walk(func(branch *query.Subtree) {
			fmt.Fprintf(&out, "  \"%s\" [label=\"%s\\n%[1]s\", shape=%[3]s]\n", branch.Name, escaper.Replace(Printable(branch.DisplayName)), shapes[branch.Name.Kind()])
			if branch != root {
				fmt.Fprintf(&out, "  \"%s\" -> \"%s\"\n", branch.Parent, branch.Name)
			}
		})
	}
	out.WriteString("}\n")
	return out.String()
}
