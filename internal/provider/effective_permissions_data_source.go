package provider

import (
	"fmt"
	"time"

	"github.com/hashicorp/terraform-plugin-framework/datasource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

type effectivePermissionsDataSource struct{}

type effectivePermissionsModel struct {
	Resource               types.String  `tfsdk:"resource"`
	Principal              types.String  `tfsdk:"principal"`
	TestPermissions        stringSet     `tfsdk:"test_permissions"`
	AtTime                 types.String  `tfsdk:"at_time"`
	Permissions            stringSet     `tfsdk:"permissions"`
	Roles                  stringSet     `tfsdk:"roles"`
	Grants                 []grantModel  `tfsdk:"grants"`
	MissingPermissions     stringSet     `tfsdk:"missing_permissions"`
	Allowed                types.Bool    `tfsdk:"allowed"`
	ConditionalPermissions stringSet     `tfsdk:"conditional_permissions"`
	UndefinedRoles         stringSet     `tfsdk:"undefined_roles"`
	Caveats                []caveatModel `tfsdk:"caveats"`
}

type grantModel struct {
	Role           string       `tfsdk:"role"`
	Member         string       `tfsdk:"member"`
	Resource       string       `tfsdk:"resource"`
	Inherited      bool         `tfsdk:"inherited"`
	CreatorDefault bool         `tfsdk:"creator_default"`
	ViaGroups      []string     `tfsdk:"via_groups"`
	Condition      types.Object `tfsdk:"condition"`
}

const anyNodeDescription = "An organization, folder or project, by its full name."

func grantsAttribute() schema.Attribute {
	return outputObjects("The grants behind the answer: nearest resource first, then by role and member. "+
		"One whose condition is false is left out; one whose condition cannot be judged is listed, but authorizes nothing.",
		map[string]schema.Attribute{
			"role":            outputString("The role granted."),
			"member":          outputString("The member as bound."),
			"resource":        outputString("Where the grant is made."),
			"inherited":       outputBool("Whether that is an ancestor."),
			"creator_default": outputBool("Whether it was granted for creating that resource."),
			"via_groups":      outputList("The groups that lead from the principal asked about, if any, to the bound member, which is the last."),
			"condition": schema.SingleNestedAttribute{
				MarkdownDescription: "The grant's condition, or null.",
				Computed:            true,
				Attributes: map[string]schema.Attribute{
					"title":       outputString("Its title."),
					"expression":  outputString("Its CEL expression."),
					"description": outputString("Its description, or null."),
				},
			},
		})
}

func grantOf(source query.EffectiveGrant) grantModel {
	var condition iam.Condition
	if source.Condition != nil {
		condition = *source.Condition
	}
	return grantModel{
		Role: string(source.Role), Member: string(source.Member), Resource: string(source.Resource), Inherited: source.Inherited,
		CreatorDefault: source.CreatorDefault, ViaGroups: iam.Strings(source.ViaGroups), Condition: conditionObject(condition),
	}
}

func parseTime(text string) (time.Time, error) {
	parsed, err := time.Parse(time.RFC3339, text)
	if err != nil {
		return parsed, fmt.Errorf("%s is not an RFC 3339 time such as \"2030-01-31T09:00:00Z\"", iam.Quote(text))
	}
	return parsed, nil
}

func (effectivePermissionsDataSource) name() string { return "effective_permissions" }

func (effectivePermissionsDataSource) schema() schema.Schema {
	return schema.Schema{
		MarkdownDescription: "What a principal may do on a resource, and why.",
		Attributes: map[string]schema.Attribute{
			"resource": input(anyNodeDescription, namesA()),
			"principal": inputOrOutput("Any member. Defaults to the provider's principal. Asking about another needs `getIamPolicy` on the resource.",
				parsedBy(iam.ParseMember)),
			"test_permissions": schema.ListAttribute{
				MarkdownDescription: "Permissions to test. A misspelt `resourcemanager` one is an error, as is any other if the catalogue of roles is complete, so that a test cannot pass by a mistake.",
				CustomType:          setOfStrings, ElementType: types.StringType, Optional: true, Validators: eachParsedBy(iam.ParsePermission),
			},
			"at_time": schema.StringAttribute{
				MarkdownDescription: "The RFC 3339 time at which conditions are judged. Defaults to now.", Optional: true, Validators: parsedBy(parseTime),
			},
			"permissions":             outputSet("All the permissions held."),
			"roles":                   outputSet("All the roles held."),
			"grants":                  grantsAttribute(),
			"missing_permissions":     outputSet("Those of `test_permissions` that are not held."),
			"allowed":                 outputBool("Whether `missing_permissions` is empty."),
			"conditional_permissions": outputSet("Permissions held only under a condition that cannot be judged here."),
			"undefined_roles":         outputSet("Roles held whose permissions the store does not know."),
			"caveats":                 caveatsAttribute("which could overturn a denial or, with no `test_permissions`, add permissions"),
		},
	}
}

func (effectivePermissionsDataSource) paths() attributePaths {
	return attributePaths{rules.FieldTarget: "resource", rules.FieldPrincipal: "principal", rules.FieldPermissions: "test_permissions"}
}

func (effectivePermissionsDataSource) answer(caller rules.Caller, m *effectivePermissionsModel) ([]rules.Notice, error) {
	orElse(&m.Principal, stringOf(caller.Principal))
	at, _ := parseTime(m.AtTime.ValueString()) // Null gives the zero time, which is now.
	found, err := query.Explain(caller, query.Question{
		Principal: memberOf(m.Principal), Resource: textOf[tree.Name](m.Resource), Test: elementsOf[iam.Permission](m.TestPermissions), At: at,
	})
	m.Permissions, m.Roles, m.Grants = setOf(found.Permissions), setOf(found.Roles), convertAll(found.Grants, grantOf)
	m.MissingPermissions, m.Allowed = setOf(found.MissingPermissions), types.BoolValue(found.Allowed)
	m.ConditionalPermissions, m.UndefinedRoles = setOf(found.ConditionalPermissions), setOf(found.UndefinedRoles)
	m.Caveats = caveatsOf(found.Caveats)
	return nil, err
}
