package cli

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/cli/drawing"
	"terraform-provider-hierarchy/internal/cli/generate"
)

func (a *app) generateCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "generate [ROOT]",
		Short: "Print HCL, with import blocks, for a subtree",
		Long: "Print HCL, with import blocks, for ROOT and all that is active below it. With one organization, ROOT may be left out.\n" +
			"Add terraform and provider blocks of your own. Applied by a principal who may read it all,\n" +
			"it imports everything and changes nothing.",
		Example:           examples("generate organizations/123 > hierarchy.tf"),
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, arguments []string) error {
			findRoots, err := rootsOf(arguments)
			if err != nil {
				return err
			}
			return ask(command.Context(), a, func(view *access.View) ([]byte, error) {
				roots, err := findRoots(view)
				if len(arguments) == 0 {
					roots = slices.DeleteFunc(roots, func(root tree.Name) bool { return root.Kind() != tree.Organization })
				}
				if err != nil || len(roots) != 1 {
					return nil, cmp.Or(err, fmt.Errorf("name a ROOT, as the store has %s %v", drawing.Plural(len(roots), "organization"), roots))
				}
				return generate.Subtree(view, roots[0])
			}, func(hcl []byte) error {
				_, err := a.out.Write(hcl)
				return err
			})
		},
	}
}
