package cli

import (
	"slices"

	"github.com/spf13/cobra"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/cli/drawing"
)

func (a *app) whoCanCommand() *cobra.Command {
	var (
		permission iam.Permission
		resource   query.Reference
		form       format
	)
	command := &cobra.Command{
		Use:               "who-can --permission PERMISSION --resource NAME",
		Short:             "Show who holds a permission on a resource, and through what",
		Example:           examples("who-can --permission resourcemanager.projects.delete --resource web-prod"),
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, _ []string) error {
			names := titles{}
			return ask(command.Context(), a, func(view *access.View) (query.Holders, error) {
				name, err := names.find(view, resource)
				if err != nil {
					return query.Holders{}, err
				}
				return query.WhoCan(rules.AsOperator(view), permission, name)
			}, func(holders query.Holders) error {
				if form == jsonFormat {
					return printJSON(a, holders)
				}
				a.showHolders(holders, names)
				return nil
			})
		},
	}
	permissionFlag(command, &permission, "the permission to ask about")
	nameFlag(command, "resource", &resource, "the organization, folder or project")
	formatFlags(command, &form)
	requireFlags(command, "permission", "resource")
	return command
}

func (a *app) showHolders(holders query.Holders, names titles) {
	a.printf("%s on %s is held by %s%s.\n", holders.Permission, names.of(holders.Resource), drawing.Plural(len(holders.Members), "member"), asFarAsKnown(holders.Caveats))
	var rows [][]string
	for _, grant := range holders.Grants {
		rows = append(rows, append([]string{string(grant.Member)}, sourceRows(grant.Member, []query.EffectiveGrant{grant}, names)[0]...))
	}
	a.section("Grants", rows)
	a.section("Through those groups", column(slices.DeleteFunc(holders.Principals, func(m iam.Member) bool { return slices.Contains(holders.Members, m) })))
	a.showCaveats("Others may hold it", holders.Caveats)
}

func asFarAsKnown(caveats []access.Caveat) string {
	if len(caveats) == 0 {
		return ""
	}
	return ", as far as the store can tell"
}
