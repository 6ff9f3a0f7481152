package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/cli/drawing"
)

func (a *app) whereCanCommand() *cobra.Command {
	var (
		principal  iam.Member
		permission iam.Permission
		form       format
	)
	command := &cobra.Command{
		Use:               "where-can --principal MEMBER --permission PERMISSION [ROOT]",
		Short:             "Show the highest nodes on which a principal holds a permission",
		Example:           examples("where-can --principal user:ann@example.com --permission resourcemanager.projects.delete"),
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, arguments []string) error {
			findRoots, err := rootsOf(arguments)
			if err != nil {
				return err
			}
			names := titles{}
			return ask(command.Context(), a, func(view *access.View) (query.Places, error) {
				roots, err := findRoots(view)
				if err != nil {
					return query.Places{}, err
				}
				places, err := query.WhereCan(view, principal, permission, roots)
				for _, place := range places.Resources {
					names.learn(view, place.Name)
				}
				return places, err
			}, func(places query.Places) error {
				if form == jsonFormat {
					return printJSON(a, places)
				}
				a.printf("%s holds %s in %s%s.\n", principal, permission, drawing.Plural(len(places.Resources), "place"), asFarAsKnown(places.Caveats))
				var rows [][]string
				for _, place := range places.Resources {
					for _, row := range sourceRows(principal, place.Grants, names) {
						rows = append(rows, append([]string{fmt.Sprintf("%s (%s)", place.Path, place.Name)}, row...))
					}
				}
				a.section("On these, and all below them", rows)
				a.showCaveats("It may hold it elsewhere", places.Caveats)
				return nil
			})
		},
	}
	principalFlag(command, &principal, "the member to ask about")
	permissionFlag(command, &permission, "the permission to ask about")
	formatFlags(command, &form)
	requireFlags(command, "principal", "permission")
	return command
}
