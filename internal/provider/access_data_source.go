package provider

import (
	"github.com/hashicorp/terraform-plugin-framework/datasource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

type accessDataSource struct{}

type accessModel struct {
	Resource   types.String  `tfsdk:"resource"`
	Permission types.String  `tfsdk:"permission"`
	Members    stringSet     `tfsdk:"members"`
	Principals stringSet     `tfsdk:"principals"`
	Grants     []grantModel  `tfsdk:"grants"`
	Caveats    []caveatModel `tfsdk:"caveats"`
}

func (accessDataSource) name() string { return "access" }

func (accessDataSource) schema() schema.Schema {
	return schema.Schema{
		MarkdownDescription: "Who holds a permission on a resource, and why. It needs `getIamPolicy` on the resource.",
		Attributes: map[string]schema.Attribute{
			"resource":   input(anyNodeDescription, namesA()),
			"permission": input("The permission to ask about.", parsedBy(iam.ParsePermission)),
			"members":    outputSet("The holders, as bound."),
			"principals": outputSet("The holders, with each group replaced by its members. Domains, `allUsers` and the like stay as they are."),
			"grants":     grantsAttribute(),
			"caveats":    caveatsAttribute("which could add holders"),
		},
	}
}

func (accessDataSource) paths() attributePaths {
	return attributePaths{rules.FieldTarget: "resource", rules.FieldPermissions: "permission"}
}

func (accessDataSource) answer(caller rules.Caller, m *accessModel) ([]rules.Notice, error) {
	holders, err := query.WhoCan(caller, textOf[iam.Permission](m.Permission), textOf[tree.Name](m.Resource))
	m.Members, m.Principals, m.Grants = setOf(holders.Members), setOf(holders.Principals), convertAll(holders.Grants, grantOf)
	m.Caveats = caveatsOf(holders.Caveats)
	return nil, err
}
