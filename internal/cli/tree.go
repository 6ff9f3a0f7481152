package cli

import (
	"slices"

	"github.com/spf13/cobra"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/cli/drawing"
)

func (a *app) treeCommand() *cobra.Command {
	var (
		viewer = rules.Operator
		form   format
		depth  int
	)
	command := &cobra.Command{
		Use:   "tree [ROOT]",
		Short: "Draw the hierarchy",
		Long:  "Draw the active folders and projects under ROOT, or every hierarchy in the store.",
		Example: examples("tree --depth 2", "tree example.com/Engineering --principal user:ann@example.com",
			"tree --format dot | dot -Tsvg > tree.svg"),
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, arguments []string) error {
			findRoots, err := rootsOf(arguments)
			if err != nil {
				return err
			}
			var caveats []access.Caveat
			return ask(command.Context(), a, func(view *access.View) (roots []*query.Subtree, err error) {
				asker := rules.Caller{View: view, Principal: viewer}
				names, err := findRoots(view)
				if err == nil && len(arguments) == 0 {
					roots, err = query.BrowseAll(asker)
				} else if err == nil {
					roots = make([]*query.Subtree, 1)
					roots[0], err = query.Browse(asker, names[0])
				}
				for i := 0; err == nil && i < len(names); i++ {
					shown := &query.Subtree{Node: view.Record(names[i])}
					if k := slices.IndexFunc(roots, func(root *query.Subtree) bool { return root.Name == names[i] }); k >= 0 {
						shown = roots[k]
					}
					shown.Trim(depth)
					caveats = append(caveats, shown.Caveats(asker)...)
				}
				return roots, err
			}, func(roots []*query.Subtree) error {
				if len(roots) == 0 && viewer == rules.Operator {
					a.complain("Warning: the store holds no organization or project.")
				} else if len(roots) == 0 {
					a.complain("Warning: %s may browse no organization. To start lower, name a folder as ROOT.", viewer)
				}
				if len(caveats) > 0 {
					a.complain("Warning: %s may be able to list more. %s", viewer, caveats[0].Message)
				}
				return a.draw(form, roots)
			})
		},
	}
	principalFlag(command, &viewer, "show only what this member may list")
	command.Flag("principal").DefValue = ""
	countFlag(command, "depth", &depth, "show only so many `LEVELS` below the root")
	formatFlags(command, &form, mermaidFormat, dotFormat)
	return command
}

func (a *app) draw(form format, roots []*query.Subtree) error {
	if form != jsonFormat {
		a.printf("%s", map[format]func(...*query.Subtree) string{
			textFormat: drawing.Text, mermaidFormat: drawing.Mermaid, dotFormat: drawing.DOT,
		}[form](roots...))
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
