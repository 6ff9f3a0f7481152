package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/cli/drawing"
)

func (a *app) movePreviewCommand() *cobra.Command {
	var (
		what, where query.Reference
		mover       = rules.Operator
		form        format
	)
	command := &cobra.Command{
		Use:   "move-preview --resource NAME --destination NAME",
		Short: "Show whether a move is allowed, and who gains and loses access by it",
		Long: "Show whether a move is allowed, and who gains and loses access by it.\nWithout --principal, permissions are not judged. " +
			"Nothing is moved. The exit status is 1 if it is not shown to be allowed.",
		Example:           examples("move-preview --resource web-prod --destination example.com/Finance --principal user:ann@example.com"),
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, _ []string) error {
			var moved, destination tree.Name
			names, there := titles{}, false
			return ask(command.Context(), a, func(view *access.View) (preview query.MovePreview, err error) {
				if moved, err = names.find(view, what); err != nil {
					return preview, err
				}
				if destination, err = names.find(view, where); err != nil {
					return preview, err
				}
				there = view.Resolve(moved).Parent == destination
				return query.PreviewMove(rules.AsOperator(view), mover, moved, destination)
			}, func(preview query.MovePreview) (err error) {
				switch {
				case form == jsonFormat:
					err = printJSON(a, preview)
				case there:
					a.printf("%s is in %s already.\n", names.of(moved), names.of(destination))
				default:
					a.printf("%s move %s to %s.\n", moveVerdict(preview, mover), names.of(moved), names.of(destination))
					a.showPreview(preview, names)
				}
				if err == nil && !preview.Allowed {
					return errDenied
				}
				return err
			})
		},
	}
	nameFlag(command, "resource", &what, "the folder or project to move", tree.Folder, tree.Project)
	nameFlag(command, "destination", &where, "the new parent", tree.Organization, tree.Folder)
	principalFlag(command, &mover, "who would make the move")
	command.Flag("principal").DefValue = ""
	formatFlags(command, &form)
	requireFlags(command, "resource", "destination")
	return command
}

func moveVerdict(preview query.MovePreview, mover iam.Member) string {
	switch {
	case mover == rules.Operator && preview.Allowed:
		return "Allowed: whoever has the permissions may"
	case mover == rules.Operator:
		return "Denied: nobody may"
	case preview.Allowed:
		return fmt.Sprintf("Allowed: %s may", mover)
	case preview.Undecided:
		return fmt.Sprintf("Cannot tell: the store does not show that %s may", mover)
	default:
		return fmt.Sprintf("Denied: %s may not", mover)
	}
}

func (a *app) showPreview(preview query.MovePreview, names titles) {
	rows := func(changes []query.AccessChange) (rows [][]string) {
		for _, change := range changes {
			extent := drawing.Plural(len(change.Permissions), "permission")
			if len(change.Permissions) == 0 {
				extent = "role not defined"
			}
			if change.Conditional {
				extent += ", under a condition"
			}
			rows = append(rows, []string{string(change.Member), string(change.Role), "from " + names.of(change.Resource), extent})
		}
		return rows
	}
	a.section("Blocked because", column(preview.Blockers))
	a.section("Gains access", rows(preview.Gained))
	a.section("Loses access", rows(preview.Lost))
	if preview.Allowed && len(preview.Gained)+len(preview.Lost) == 0 {
		a.printf("\nNobody gains or loses access%s.\n", asFarAsKnown(preview.Caveats))
	}
	a.showCaveats("Not known", preview.Caveats)
}
