package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/cli/drawing"
)

// maxListed is the most permissions that are worth reading through in a terminal.
const maxListed = 60

func (a *app) explainCommand() *cobra.Command {
	var (
		question   query.Question
		permission iam.Permission
		asJSON     bool
	)
	command := &cobra.Command{
		Use:   "explain --principal MEMBER --resource NAME",
		Short: "Show a principal's effective access, and where it comes from",
		Long:  "Show a principal's effective access, and where it comes from.\nWith --permission, the exit status is 1 if that permission is not held.",
		Example: examples("explain --principal user:ann@example.com --resource projects/web-prod",
			"explain --principal group:ops@example.com --resource folders/123 --permission resourcemanager.folders.delete"),
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, _ []string) error {
			if permission != "" {
				question.Test = []iam.Permission{permission}
			}
			names := titles{}
			return ask(command.Context(), a, func(view *access.View) (query.Explanation, error) {
				names.learn(view, question.Resource)
				return query.Explain(rules.AsOperator(view), question)
			}, func(answer query.Explanation) (err error) {
				if asJSON {
					err = printJSON(a, answer)
				} else {
					a.showExplanation(answer, permission, names)
				}
				if len(answer.UndefinedRoles) > 0 {
					_ = a.out.Flush() // So that the warning follows the result. A failure shows at the last flush.
					a.complain("\nWarning: these roles have no definition in the store, so their permissions are left out: %s", iam.Join(answer.UndefinedRoles))
				}
				if err == nil && !answer.Allowed {
					return errDenied
				}
				return err
			})
		},
	}
	principalFlag(command, &question.Principal, "the member to ask about")
	nameFlag(command, "resource", &question.Resource, "the organization, folder or project")
	addFlag(command, "permission", parsed[iam.Permission]{&permission, "PERMISSION", iam.ParsePermission}, "a permission to test", "resourcemanager.")
	jsonFlag(command, &asJSON)
	requireFlags(command, "principal", "resource")
	return command
}

func (a *app) showExplanation(answer query.Explanation, tested iam.Permission, names titles) {
	const lapsedHeading = "Grants whose condition is false now"
	where := names.of(answer.Resource)
	if tested != "" {
		giving := slices.DeleteFunc(slices.Clone(answer.Grants), func(s query.EffectiveGrant) bool { return !s.Gives.Has(tested) })
		if answer.Allowed {
			a.printf("Allowed: %s holds %s on %s.\n", answer.Principal, tested, where)
			a.section("Through", sourceRows(answer.Principal, giving, names))
			return
		}
		a.printf("Denied: %s lacks %s on %s.\n", answer.Principal, tested, where)
		a.section("It would be held if these conditions could be judged", sourceRows(answer.Principal, giving, names))
		a.section("Grants", sourceRows(answer.Principal, answer.Grants, names))
		a.section(lapsedHeading, sourceRows(answer.Principal, answer.Lapsed, names))
		return
	}
	a.printf("%s holds %s on %s.\n", answer.Principal, drawing.Plural(len(answer.Permissions), "permission"), where)
	a.section("Grants", sourceRows(answer.Principal, answer.Grants, names))
	a.section(lapsedHeading, sourceRows(answer.Principal, answer.Lapsed, names))
	a.section("Permissions", permissionRows(answer.Permissions))
	a.section("Only under a condition that cannot be judged here", permissionRows(answer.ConditionalPermissions))
}

func sourceRows(principal iam.Member, sources []query.EffectiveGrant, names titles) [][]string {
	var rows [][]string
	for _, source := range sources {
		var notes []string
		if len(source.ViaGroups) > 0 {
			notes = append(notes, "through "+strings.Join(iam.Strings(source.ViaGroups), " in "))
		} else if source.Member != principal {
			notes = append(notes, "as "+string(source.Member))
		}
		if source.CreatorDefault {
			notes = append(notes, "as its creator")
		}
		if source.Condition != nil {
			notes = append(notes, "if "+iam.Quote(source.Condition.Title))
		}
		if source.Undecidable {
			notes = append(notes, "which cannot be judged here")
		}
		where := "from " + names.of(source.Resource)
		if !source.Inherited {
			where = "granted here"
		}
		rows = append(rows, []string{string(source.Role), where, strings.Join(notes, ", ")})
	}
	return rows
}

// permissionRows lists a few permissions, and of many only Resource Manager's and a count.
func permissionRows(permissions iam.PermissionSet) [][]string {
	if len(permissions) <= maxListed {
		return column(permissions)
	}
	shown := slices.DeleteFunc(slices.Clone(permissions), func(p iam.Permission) bool { return !strings.HasPrefix(string(p), "resourcemanager.") })
	return append(column(shown), []string{fmt.Sprintf("... and %d of other services, which --json lists", len(permissions)-len(shown))})
}
