package provider

import (
	"github.com/hashicorp/terraform-plugin-framework/datasource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

type movePreviewDataSource struct{}

type movePreviewModel struct {
	Resource    types.String        `tfsdk:"resource"`
	Destination types.String        `tfsdk:"destination"`
	Principal   types.String        `tfsdk:"principal"`
	Allowed     types.Bool          `tfsdk:"allowed"`
	Blockers    []string            `tfsdk:"blockers"`
	Gained      []accessChangeModel `tfsdk:"gained"`
	Lost        []accessChangeModel `tfsdk:"lost"`
	Caveats     []caveatModel       `tfsdk:"caveats"`
}

type accessChangeModel struct {
	Member      string    `tfsdk:"member"`
	Role        string    `tfsdk:"role"`
	Resource    string    `tfsdk:"resource"`
	Permissions stringSet `tfsdk:"permissions"`
}

func (movePreviewDataSource) name() string { return "move_preview" }

func (movePreviewDataSource) schema() schema.Schema {
	change := map[string]schema.Attribute{
		"member":      outputString("The member as bound."),
		"role":        outputString("The role."),
		"resource":    outputString("Where the grant is made."),
		"permissions": outputSet("The role's permissions, less those that the member holds another way. Empty if the store does not define the role."),
	}
	return schema.Schema{
		MarkdownDescription: "Whether a move would be allowed, and who would gain and lose access by it. It moves nothing.",
		Attributes: map[string]schema.Attribute{
			"resource":    input("The folder or project to move, by its full name.", namesA(tree.Folder, tree.Project)),
			"destination": input("The new parent.", namesA(tree.Organization, tree.Folder)),
			"principal": inputOrOutput("Who would make the move. Defaults to the provider's principal. Asking about another needs `getIamPolicy` on the resource.",
				parsedBy(iam.ParseMember)),
			"allowed":  outputBool("Whether the principal could make the move."),
			"blockers": outputList("Every reason why not."),
			"gained":   outputObjects("Access that the moved subtree would newly inherit, by member.", change),
			"lost":     outputObjects("Access that it would no longer inherit, by member.", change),
			"caveats":  caveatsAttribute("which could overturn a denial, or change who gains and loses what"),
		},
	}
}

func (movePreviewDataSource) paths() attributePaths {
	return attributePaths{rules.FieldTarget: "resource", rules.FieldParent: "destination", rules.FieldPrincipal: "principal"}
}

func (movePreviewDataSource) answer(caller rules.Caller, m *movePreviewModel) ([]rules.Notice, error) {
	orElse(&m.Principal, stringOf(caller.Principal))
	preview, err := query.PreviewMove(caller, memberOf(m.Principal), textOf[tree.Name](m.Resource), textOf[tree.Name](m.Destination))
	convert := func(c query.AccessChange) accessChangeModel {
		return accessChangeModel{Member: string(c.Member), Role: string(c.Role), Resource: string(c.Resource), Permissions: setOf(c.Permissions)}
	}
	m.Allowed, m.Blockers = types.BoolValue(preview.Allowed), preview.Blockers
	m.Gained, m.Lost = convertAll(preview.Gained, convert), convertAll(preview.Lost, convert)
	m.Caveats = caveatsOf(preview.Caveats)
	if preview.Withheld {
		return caution("The preview of "+m.Resource.ValueString()+" leaves out who gains and loses",
			"gained and lost are empty because "+string(caller.Principal)+" may neither make this move nor read the resource's policy."), err
	}
	return nil, err
}
