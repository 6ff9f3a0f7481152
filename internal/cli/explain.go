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
		question query.Question
		resource query.Reference
		form     format
	)
	command := &cobra.Command{
		Use:   "explain --principal MEMBER --resource NAME",
		Short: "Show a principal's effective access, and where it comes from",
		Long: "Show a principal's effective access, and where it comes from.\n" +
			"With --permission, the answer is allowed, denied or cannot tell, and the exit status is 1 unless all are shown to be held.",
		Example: examples("explain --principal user:ann@example.com --resource web-prod",
			"explain --principal group:ops@example.com --resource example.com/Engineering --permission resourcemanager.folders.delete"),
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, _ []string) error {
			names := titles{}
			return ask(command.Context(), a, func(view *access.View) (answer query.Explanation, err error) {
				if question.Resource, err = names.find(view, resource); err != nil {
					return answer, err
				}
				return query.Explain(rules.AsOperator(view), question)
			}, func(answer query.Explanation) (err error) {
				switch {
				case form == jsonFormat:
					err = printJSON(a, answer)
				case len(question.Test) > 0:
					a.showAnswer(answer, iam.NewPermissionSet(question.Test...), names)
				default:
					a.showAccess(answer, names)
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
	nameFlag(command, "resource", &resource, "the organization, folder or project")
	command.Flags().Var(permissions{&question.Test}, "permission", "a permission to test; repeat it for several, which must all be held")
	_ = command.RegisterFlagCompletionFunc("permission", cobra.FixedCompletions([]string{"resourcemanager."}, cobra.ShellCompDirectiveNoFileComp|cobra.ShellCompDirectiveNoSpace))
	formatFlags(command, &form)
	requireFlags(command, "principal", "resource")
	return command
}

const lapsedHeading = "Grants whose condition is false now"

func (a *app) showAnswer(answer query.Explanation, tested iam.PermissionSet, names titles) {
	rows := func(gives func(query.EffectiveGrant) iam.PermissionSet, some iam.PermissionSet) [][]string {
		return sourceRows(answer.Principal, slices.DeleteFunc(slices.Clone(answer.Grants), func(g query.EffectiveGrant) bool {
			return !slices.ContainsFunc(some, gives(g).Has)
		}), names)
	}
	where, missing := names.of(answer.Resource), iam.Join(answer.MissingPermissions)
	switch {
	case answer.Allowed:
		a.printf("Allowed: %s holds %s on %s.\n", answer.Principal, iam.Join(tested), where)
		a.section("Through", rows(func(g query.EffectiveGrant) iam.PermissionSet { return g.Gives }, tested))
		a.showCaveats("But this rests on an assumption", answer.Caveats)
		return
	case len(answer.Caveats) == 0:
		a.printf("Denied: %s lacks %s on %s.\n", answer.Principal, missing, where)
	case len(answer.MissingPermissions.Without(answer.ConditionalPermissions)) == 0:
		a.printf("Cannot tell: it is conditional whether %s holds %s on %s.\n", answer.Principal, missing, where)
	default:
		a.printf("Cannot tell: the store does not show that %s holds %s on %s.\n", answer.Principal, missing, where)
	}
	a.showCaveats("Because", answer.Caveats)
	a.section("It would be held if these conditions could be judged", rows(func(g query.EffectiveGrant) iam.PermissionSet { return g.MayGive }, answer.MissingPermissions))
	a.section("Grants", sourceRows(answer.Principal, answer.Grants, names))
	a.section(lapsedHeading, sourceRows(answer.Principal, answer.Lapsed, names))
}

func (a *app) showAccess(answer query.Explanation, names titles) {
	a.printf("%s holds %s on %s.\n", answer.Principal, drawing.Plural(len(answer.Permissions), "permission"), names.of(answer.Resource))
	a.section("Grants", sourceRows(answer.Principal, answer.Grants, names))
	a.section(lapsedHeading, sourceRows(answer.Principal, answer.Lapsed, names))
	a.section("Permissions", permissionRows(answer.Permissions))
	a.section("Only under a condition that cannot be judged here", permissionRows(answer.ConditionalPermissions))
	// The undefined roles have a warning of their own.
	a.showCaveats("It may hold more", slices.DeleteFunc(answer.Caveats, func(c access.Caveat) bool { return c.Kind == access.UndefinedRole }))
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
