package provider

import (
	"fmt"

	"github.com/hashicorp/terraform-plugin-framework/datasource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

type findingsDataSource struct{}

type findingsModel struct {
	Root     types.String   `tfsdk:"root"`
	Findings []findingModel `tfsdk:"findings"`
	Caveats  []caveatModel  `tfsdk:"caveats"`
}

type findingModel struct {
	Rule     string       `tfsdk:"rule"`
	Resource string       `tfsdk:"resource"`
	Role     string       `tfsdk:"role"`
	Member   types.String `tfsdk:"member"`
	Message  string       `tfsdk:"message"`
}

func (findingsDataSource) name() string { return "findings" }

func (findingsDataSource) schema() schema.Schema {
	return schema.Schema{
		MarkdownDescription: "The grants and custom roles in a subtree that go against Google's advice on least privilege. " +
			"It needs `getIamPolicy` on the root, and warns of what below it the principal may not read.",
		Attributes: map[string]schema.Attribute{
			"root": input(anyNodeDescription, namesA()),
			"findings": outputObjects("In order of resource, rule, role and member.", map[string]schema.Attribute{
				"rule": outputString("For a grant: `primitive_role`, `direct_user_grant`, `redundant_grant` (the member already inherits the role) or `creator_default`. " +
					"For a custom role: `unpaired_get_list`, `folders_without_projects` or `can_set_iam_policy`."),
				"resource": outputString("Where the grant is made, or the custom role's parent."),
				"role":     outputString("The role."),
				"member":   outputString("The member, or null for a finding about a custom role."),
				"message":  outputString("What was found, in a sentence."),
			}),
			"caveats": caveatsAttribute("which could add findings"),
		},
	}
}

func (findingsDataSource) paths() attributePaths { return attributePaths{rules.FieldTarget: "root"} }

func (findingsDataSource) answer(caller rules.Caller, m *findingsModel) ([]rules.Notice, error) {
	review, err := query.ReviewSubtree(caller, textOf[tree.Name](m.Root))
	m.Findings = convertAll(review.Findings, func(f rules.Finding) findingModel {
		return findingModel{Rule: string(f.Rule), Resource: string(f.Resource), Role: string(f.Role), Member: stringOf(f.Member), Message: f.Message}
	})
	m.Caveats = caveatsOf(review.Caveats)
	if len(review.Unread) > 0 {
		return caution("The findings of "+m.Root.ValueString()+" are incomplete",
			fmt.Sprintf("%s may not read the policy or the custom roles of %d of its resources, such as %s.", caller.Principal, len(review.Unread), review.Unread[0])), err
	}
	return nil, err
}
