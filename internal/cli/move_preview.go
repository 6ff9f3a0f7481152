package cli

import (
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
		moved, destination tree.Name
		mover              iam.Member
		asJSON             bool
	)
	command := &cobra.Command{
		Use:               "move-preview --resource NAME --destination NAME --principal MEMBER",
		Short:             "Show whether a move is allowed, and who gains and loses access by it",
		Long:              "Show whether a move is allowed, and who gains and loses access by it.\nNothing is moved. The exit status is 1 if it is not allowed.",
		Example:           examples("move-preview --resource projects/web-prod --destination folders/123 --principal user:ann@example.com"),
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, _ []string) error {
			names, there := titles{}, false
			return ask(command.Context(), a, func(view *access.View) (query.MovePreview, error) {
				names.learn(view, moved)
				names.learn(view, destination)
				found, err := query.Get(rules.AsOperator(view), moved)
				there = err == nil && found.Parent == destination
				return query.PreviewMove(rules.AsOperator(view), mover, moved, destination)
			}, func(preview query.MovePreview) (err error) {
				switch {
				case asJSON:
					err = printJSON(a, preview)
				case there:
					a.printf("%s is in %s already.\n", names.of(moved), names.of(destination))
				default:
					verdict := map[bool]string{true: "Allowed: %s may", false: "Denied: %s may not"}[preview.Allowed]
					a.printf(verdict+" move %s to %s.\n", mover, names.of(moved), names.of(destination))
					a.showPreview(preview, names)
				}
				if err == nil && !preview.Allowed {
					return errDenied
				}
				return err
			})
		},
	}
	nameFlag(command, "resource", &moved, "the folder or project to move", tree.Folder, tree.Project)
	nameFlag(command, "destination", &destination, "the new parent", tree.Organization, tree.Folder)
	principalFlag(command, &mover, "who would make the move")
	jsonFlag(command, &asJSON)
	requireFlags(command, "resource", "destination", "principal")
	return command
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
		a.printf("\nNobody gains or loses access.\n")
	}
}
