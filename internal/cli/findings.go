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

// review is the JSON of findings.
type review struct {
	// Root is null if several hierarchies are reviewed.
	Root     *tree.Name      `json:"root"`
	Findings []finding       `json:"findings"`
	Caveats  []access.Caveat `json:"caveats"`
}

type finding struct {
	Rule     rules.Rule   `json:"rule"`
	Resource tree.Name    `json:"resource"`
	Role     iam.RoleName `json:"role"`
	Member   *iam.Member  `json:"member"`
	Message  string       `json:"message"`
}

func (a *app) findingsCommand() *cobra.Command {
	var form format
	command := &cobra.Command{
		Use:               "findings [ROOT]",
		Short:             "List the grants and custom roles that go against Google's advice on least privilege",
		Example:           examples("findings", "findings example.com/Engineering --json"),
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, arguments []string) error {
			findRoots, err := rootsOf(arguments)
			if err != nil {
				return err
			}
			names := titles{}
			return ask(command.Context(), a, func(view *access.View) (review, error) {
				roots, err := findRoots(view)
				if err != nil {
					return review{}, err
				}
				return reviewAll(view, roots, names)
			}, func(found review) error {
				if form == jsonFormat {
					return printJSON(a, found)
				}
				a.showFindings(found, names)
				return nil
			})
		},
	}
	formatFlags(command, &form)
	return command
}

func reviewAll(view *access.View, roots []tree.Name, names titles) (review, error) {
	all := review{Findings: []finding{}, Caveats: []access.Caveat{}}
	if len(roots) == 1 {
		all.Root = &roots[0]
	}
	for _, root := range roots {
		found, err := query.ReviewSubtree(rules.AsOperator(view), root)
		if err != nil {
			return all, err
		}
		for _, f := range found.Findings {
			listed := finding{Rule: f.Rule, Resource: f.Resource, Role: f.Role, Message: f.Message}
			if names.learn(view, f.Resource); f.Member != "" {
				listed.Member = &f.Member
			}
			all.Findings = append(all.Findings, listed)
		}
		all.Caveats = append(all.Caveats, found.Caveats...)
	}
	return all, nil
}

func (a *app) showFindings(found review, names titles) {
	a.printf("%s%s.\n", drawing.Plural(len(found.Findings), "finding"), asFarAsKnown(found.Caveats))
	var rows [][]string
	for i, f := range found.Findings {
		if rows = append(rows, []string{string(f.Rule), f.Message}); i+1 == len(found.Findings) || found.Findings[i+1].Resource != f.Resource {
			a.section(names.of(f.Resource), rows)
			rows = nil
		}
	}
	a.showCaveats("There may be more", found.Caveats)
}
