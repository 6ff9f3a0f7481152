package provider

import (
	"errors"
	"strings"

	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

type groupResource struct{ taggedModel[groupModel] }

type groupModel struct {
	ID      types.String `tfsdk:"id"`
	StoreID types.String `tfsdk:"store_id"`
	OrgID   types.String `tfsdk:"org_id"`
	Email   types.String `tfsdk:"email"`
	Members stringSet    `tfsdk:"members"`
	Member  types.String `tfsdk:"member"`
}

func (groupResource) name() string { return "group" }

func (groupResource) schema() schema.Schema {
	return schema.Schema{
		MarkdownDescription: "A group and all its members. They hold what the group is granted, but only inside the organization that declares it. " +
			"Changing a group needs `resourcemanager.organizations.setIamPolicy`, not limited to certain roles.",
		Attributes: map[string]schema.Attribute{
			"id":     computed("`ORG_ID EMAIL`."),
			"org_id": required("The organization that declares the group. Changing it replaces the group.", namesA(tree.Organization)),
			"email":  required("The group's address. Changing it replaces the group.", parsedBy(iam.ParseGroupEmail)),
			"members": schema.ListAttribute{
				MarkdownDescription: "`user:EMAIL`, `serviceAccount:EMAIL` and `group:EMAIL`. Groups nest, but not in a cycle.",
				CustomType:          setOfStrings, ElementType: types.StringType, Required: true, Validators: eachParsedBy(iam.ParseGroupMember),
			},
			"member": computed("`group:EMAIL`, for use in grants and other groups."),
		},
	}
}

func (groupResource) paths() attributePaths {
	return attributePaths{rules.FieldTarget: "org_id", rules.FieldID: "email", rules.FieldMembers: "members"}
}

func (m groupModel) groupName() tree.GroupName {
	name := tree.GroupName{Organization: nameOf(m.OrgID, tree.Organization), Member: iam.UnknownMember}
	if !m.Email.IsUnknown() {
		name.Member = iam.ExistingMember(string(iam.Group) + m.Email.ValueString())
	}
	return name
}

func (m groupModel) put(isNew bool) rules.Change {
	return rules.PutGroup{Group: tree.Group{GroupName: m.groupName(), Members: membersOf(m.Members)}, New: isNew}
}

func (groupResource) id(model groupModel) string { return model.ID.ValueString() }

func (groupResource) storeID(model *groupModel) *types.String { return &model.StoreID }

func (groupResource) creation(plan groupModel) rules.Change { return plan.put(true) }

func (groupResource) describe(plan *groupModel, _ *tree.Node, _ bool) {
	name := plan.groupName()
	plan.ID, plan.Member = stringOf(name.String()), stringOf(name.Member)
	if plan.OrgID.IsUnknown() || plan.Email.IsUnknown() {
		plan.ID = types.StringUnknown()
	}
}

func (groupResource) compare(c *comparison, prior groupModel, plan *groupModel) {
	plan.ID, plan.Member = prior.ID, prior.Member
	before, after := prior.groupName(), plan.groupName()
	c.immutable("org_id", before.Organization == after.Organization, prior.OrgID, &plan.OrgID)
	c.immutable("email", before.Member == after.Member, prior.Email, &plan.Email)
	mutable(c, sameMembers(prior.Members, plan.Members), prior.Members, &plan.Members)
}

func (groupResource) update(_, plan groupModel) rules.Change { return plan.put(false) }

func (groupResource) removal(prior groupModel) rules.Change {
	return rules.DeleteGroup{Name: prior.groupName()}
}

func (r groupResource) refresh(caller rules.Caller, state *groupModel) error {
	group, err := query.GetGroup(caller, state.groupName())
	if err == nil {
		state.Members = respell(group.Members, state.Members)
		r.describe(state, nil, true)
	}
	return err
}

func (groupResource) imported(_ rules.Caller, id string) (groupModel, error) {
	parts := strings.Fields(id)
	if len(parts) != 2 {
		return groupModel{}, badImport(errors.New(`the import id of a group is "ORG_ID EMAIL", with a space between`))
	}
	_, badOrganization := tree.ParseName(parts[0], tree.Organization)
	_, badEmail := iam.ParseGroupEmail(parts[1])
	return groupModel{OrgID: types.StringValue(parts[0]), Email: types.StringValue(parts[1])}, badImport(errors.Join(badOrganization, badEmail))
}
