package cli

import (
	"github.com/spf13/cobra"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/cli/drawing"
)

type treeFormat string

const (
	textFormat    treeFormat = "text"
	jsonFormat    treeFormat = "json"
	mermaidFormat treeFormat = "mermaid"
	dotFormat     treeFormat = "dot"
)

func (a *app) treeCommand() *cobra.Command {
	var (
		viewer = rules.Operator
		format treeFormat
	)
	command := &cobra.Command{
		Use:   "tree [ROOT]",
		Short: "Draw the hierarchy",
		Long:  "Draw the active folders and projects under ROOT, or every hierarchy in the store.",
		Example: examples("tree", "tree folders/123 --principal user:ann@example.com",
			"tree --format dot | dot -Tsvg > tree.svg"),
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, arguments []string) error {
			browse := func(view *access.View) ([]*query.Subtree, error) {
				return query.BrowseAll(rules.Caller{View: view, Principal: viewer})
			}
			if len(arguments) == 1 {
				root, err := tree.ParseName(arguments[0])
				if err != nil {
					return err
				}
				browse = func(view *access.View) ([]*query.Subtree, error) {
					branch, err := query.Browse(rules.Caller{View: view, Principal: viewer}, root)
					return []*query.Subtree{branch}, err
				}
			}
			return ask(command.Context(), a, browse, func(roots []*query.Subtree) error {
				if len(roots) == 0 && viewer == rules.Operator {
					a.complain("Warning: the store holds no organization or project.")
				} else if len(roots) == 0 {
					a.complain("Warning: %s may browse no organization. To start lower, name a folder as ROOT.", viewer)
				}
				return a.draw(format, roots)
			})
		},
	}
	principalFlag(command, &viewer, "show only what this member may list")
	command.Flag("principal").DefValue = ""
	formatFlag(command, &format, textFormat, jsonFormat, mermaidFormat, dotFormat)
	return command
}

func (a *app) draw(format treeFormat, roots []*query.Subtree) error {
	if format != jsonFormat {
		a.printf("%s", map[treeFormat]func(...*query.Subtree) string{
			textFormat: drawing.Text, mermaidFormat: drawing.Mermaid, dotFormat: drawing.DOT,
		}[format](roots...))
		return nil
	}
	type entry struct {
		Name        tree.Name `json:"name"`
		Parent      tree.Name `json:"parent"`
		DisplayName string    `json:"display_name"`
	}
	entries := []entry{}
	for _, root := range roots {
		root.Walk(func(branch *query.Subtree) {
			entries = append(entries, entry{branch.Name, branch.Parent, branch.DisplayName})
		})
	}
	return printJSON(a, entries)
}
