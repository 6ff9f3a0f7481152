package cli

import (
	"github.com/spf13/cobra"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/cli/generate"
)

func (a *app) generateCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "generate ROOT",
		Short: "Print HCL, with import blocks, for a subtree",
		Long: "Print HCL, with import blocks, for ROOT and all that is active below it.\n" +
			"Add terraform and provider blocks of your own. Applied by a principal who may read it all,\n" +
			"it imports everything and changes nothing.",
		Example:           examples("generate organizations/123 > hierarchy.tf"),
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, arguments []string) error {
			root, err := tree.ParseName(arguments[0])
			if err != nil {
				return err
			}
			return ask(command.Context(), a, func(view *access.View) ([]byte, error) { return generate.Subtree(view, root) }, func(hcl []byte) error {
				_, err := a.out.Write(hcl)
				return err
			})
		},
	}
}
