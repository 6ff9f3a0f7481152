package provider

import (
	"fmt"

	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema/stringdefault"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

type customRoleResource struct{ taggedModel[customRoleModel] }

type customRoleModel struct {
	ID          types.String `tfsdk:"id"`
	StoreID     types.String `tfsdk:"store_id"`
	Name        types.String `tfsdk:"name"`
	Parent      types.String `tfsdk:"parent"`
	RoleID      types.String `tfsdk:"role_id"`
	Title       types.String `tfsdk:"title"`
	Description types.String `tfsdk:"description"`
	Stage       types.String `tfsdk:"stage"`
	Permissions stringSet    `tfsdk:"permissions"`
}

func (customRoleResource) name() string { return "custom_role" }

func (customRoleResource) schema() schema.Schema {
	return schema.Schema{
		MarkdownDescription: "A role of your own, which can be granted on its parent and below. Managing it needs the `iam.roles` permissions on the parent. " +
			"Once destroyed it grants nothing, though its bindings stay; creating it again restores it. " +
			"The plan warns if it splits `get` from `list`, browses folders without projects, or can set a policy.",
		Attributes: map[string]schema.Attribute{
			"id":      computed("The same as `name`."),
			"name":    computed("`PARENT/roles/ROLE_ID`, for use in grants. Known at plan."),
			"parent":  required("`organizations/NUMBER` or `projects/PROJECT_ID`. Changing it replaces the role.", namesA(tree.Organization, tree.Project)),
			"role_id": required("3 to 64 letters, digits, underscores and dots. Changing it replaces the role.", parsedBy(iam.ParseRoleID)),
			"title":   required("A name for people to read.", checkedBy(rules.CheckRoleTitle)),
			"description": schema.StringAttribute{
				MarkdownDescription: "What the role is for.", Optional: true, Validators: checkedBy(rules.CheckRoleDescription),
			},
			"stage": schema.StringAttribute{
				MarkdownDescription: fmt.Sprintf("One of `%s`. Defaults to `%s`. A role that is `%s` grants nothing.", iam.Join(iam.Stages()), iam.StageGA, iam.StageDisabled),
				Optional:            true, Computed: true, Default: stringdefault.StaticString(string(iam.StageGA)), Validators: parsedBy(iam.ParseStage),
			},
			"permissions": schema.ListAttribute{
				MarkdownDescription: fmt.Sprintf("1 to %d permissions, of any service. A misspelt `resourcemanager` one is refused.", iam.MaxCustomRolePermissions),
				CustomType:          setOfStrings, ElementType: types.StringType, Required: true, Validators: eachParsedBy(iam.ParsePermission),
			},
		},
	}
}

func (customRoleResource) paths() attributePaths {
	return attributePaths{rules.FieldParent: "parent", rules.FieldID: "role_id", rules.FieldDisplayName: "title", rules.FieldPermissions: "permissions"}
}

func (m customRoleModel) put(isNew bool) rules.Change {
	role := iam.Role{
		Title: textOf[string](m.Title), Description: textOf[string](m.Description), Stage: iam.Stage(m.Stage.ValueString()),
		Permissions: iam.NewPermissionSet(elementsOf[iam.Permission](m.Permissions)...),
	}
	if role.Stage == "" { // An unknown stage may grant all, and so is planned as the default.
		role.Stage = iam.StageGA
	}
	return rules.PutRole{
		Parent: textOf[tree.Name](m.Parent), ID: textOf[string](m.RoleID), Role: role, New: isNew,
		Uncertain: m.Title.IsUnknown() || m.Description.IsUnknown() || m.Stage.IsUnknown() || role.Permissions.Has(iam.UnknownPermission),
	}
}

func (customRoleResource) id(model customRoleModel) string { return model.ID.ValueString() }

func (customRoleResource) storeID(model *customRoleModel) *types.String { return &model.StoreID }

func (customRoleResource) creation(plan customRoleModel) rules.Change { return plan.put(true) }

func (customRoleResource) describe(plan *customRoleModel, parent *tree.Node, _ bool) {
	plan.Name = types.StringUnknown()
	if name := canonicalTarget(textOf[tree.Name](plan.Parent), parent); name != tree.Unknown && !plan.RoleID.IsUnknown() {
		plan.Name = stringOf(name.Role(plan.RoleID.ValueString()))
	}
	plan.ID = plan.Name
	orElse(&plan.Stage, stringOf(iam.StageGA))
}

// canonicalTarget is the name of the node that a new object is made on, if that can be known.
func canonicalTarget(given tree.Name, found *tree.Node) tree.Name {
	switch {
	case found != nil:
		return found.Name
	case given.IsProjectNumber():
		return tree.Unknown
	default:
		return given
	}
}

func (customRoleResource) compare(c *comparison, prior customRoleModel, plan *customRoleModel) {
	plan.ID, plan.Name = prior.ID, prior.Name
	orElse(&plan.Stage, stringOf(iam.StageGA))
	c.immutable("parent", c.sameName(prior.Parent, plan.Parent), prior.Parent, &plan.Parent)
	c.immutable("role_id", prior.RoleID == plan.RoleID, prior.RoleID, &plan.RoleID)
	c.changed = prior.Title != plan.Title || prior.Stage != plan.Stage || !prior.Permissions.Equal(plan.Permissions) ||
		textOf[string](prior.Description) != textOf[string](plan.Description)
}

func (customRoleResource) update(_, plan customRoleModel) rules.Change { return plan.put(false) }

func (customRoleResource) removal(prior customRoleModel) rules.Change {
	return rules.DeleteRole{Name: textOf[iam.RoleName](prior.ID)}
}

func (customRoleResource) refresh(caller rules.Caller, state *customRoleModel) error {
	role, err := query.GetRole(caller, textOf[iam.RoleName](state.ID))
	if err != nil {
		return err
	}
	orElse(&state.Parent, stringOf(tree.RoleParent(role.Name)))
	state.ID, state.Name, state.RoleID = stringOf(role.Name), stringOf(role.Name), stringOf(role.Name.ID())
	state.Title, state.Description = types.StringValue(role.Title), optionalText(role.Description, state.Description)
	state.Stage, state.Permissions = stringOf(role.Stage), setOf(role.Permissions)
	return nil
}

func (customRoleResource) imported(_ rules.Caller, id string) (customRoleModel, error) {
	if name, err := iam.ParseRoleName(id); err != nil || !name.IsCustom() {
		return customRoleModel{}, badImport(fmt.Errorf("%s is not the name of a custom role: use organizations/NUMBER/roles/ID or projects/PROJECT_ID/roles/ID", iam.Quote(id)))
	}
	return customRoleModel{ID: types.StringValue(id)}, nil
}
