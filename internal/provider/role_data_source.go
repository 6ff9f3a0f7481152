package provider

import (
	"github.com/hashicorp/terraform-plugin-framework/datasource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
)

type roleDataSource struct{}

type roleModel struct {
	Name        types.String  `tfsdk:"name"`
	Title       types.String  `tfsdk:"title"`
	Permissions stringSet     `tfsdk:"permissions"`
	Caveats     []caveatModel `tfsdk:"caveats"`
}

func (roleDataSource) name() string { return "role" }

func (roleDataSource) schema() schema.Schema {
	return schema.Schema{
		MarkdownDescription: "The definition of a built-in, loaded or custom role. A custom one needs `iam.roles.get` on its parent.",
		Attributes: map[string]schema.Attribute{
			"name":        input(roleDescription, parsedBy(iam.ParseRoleName)),
			"title":       outputString("The role's title."),
			"permissions": outputSet("The role's permissions."),
			"caveats":     caveatsAttribute("which could add permissions"),
		},
	}
}

func (roleDataSource) paths() attributePaths { return attributePaths{rules.FieldRole: "name"} }

func (roleDataSource) answer(caller rules.Caller, m *roleModel) ([]rules.Notice, error) {
	role, err := query.GetRole(caller, textOf[iam.RoleName](m.Name))
	if err == nil {
		m.Title, m.Permissions = types.StringValue(role.Title), setOf(role.Permissions)
		m.Caveats = caveatsOf(caller.RoleCaveats(role.Name, ""))
	}
	return nil, err
}
