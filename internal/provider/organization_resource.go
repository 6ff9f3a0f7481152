package provider

import (
	"strings"

	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

type organizationResource struct{ taggedModel[organizationModel] }

type organizationModel struct {
	nodeAttributes
	Domain types.String `tfsdk:"domain"`
	OrgID  types.String `tfsdk:"org_id"`
}

func (organizationResource) name() string { return "organization" }

func (organizationResource) schema() schema.Schema {
	return nodeSchema(tree.Organization,
		"The root of a hierarchy. Creating one needs no permission. Destroying one needs `resourcemanager.organizations.setIamPolicy` "+
			"and no active children; it erases all that is left in it, and frees its domain, its id and its project ids.",
		"organizations/NUMBER",
		map[string]schema.Attribute{
			"domain": required("The organization's domain, unique in the store. Changing it replaces the organization.", parsedBy(iam.ParseDomain)),
			"org_id": schema.StringAttribute{
				MarkdownDescription: "The organization's number. Generated if left out. Changing it replaces the organization.",
				Optional:            true, Computed: true, Validators: namesA(tree.Organization),
			},
		})
}

func (organizationResource) paths() attributePaths {
	return nodePaths(attributePaths{rules.FieldDisplayName: "domain", rules.FieldID: "org_id"})
}

func (organizationResource) id(model organizationModel) string { return model.ID.ValueString() }

func (organizationResource) storeID(model *organizationModel) *types.String { return &model.StoreID }

func (organizationResource) creation(plan organizationModel) rules.Change {
	return rules.CreateOrganization{
		Domain:       textOf[string](plan.Domain),
		Name:         nameOf(plan.OrgID, tree.Organization),
		CreatorRoles: elementsOf[iam.RoleName](plan.CreatorRoles),
	}
}

func (organizationResource) describe(plan *organizationModel, node *tree.Node, created bool) {
	orElse(&plan.CreatorRoles, setOf(rules.DefaultCreatorRoles(tree.Organization)))
	orElse(&plan.OrgID, plan.describe(node, created))
}

func (organizationResource) compare(c *comparison, prior organizationModel, plan *organizationModel) {
	plan.carryOver(c, prior.nodeAttributes)
	orElse(&plan.OrgID, prior.OrgID)
	c.immutable("domain", strings.EqualFold(prior.Domain.ValueString(), plan.Domain.ValueString()), prior.Domain, &plan.Domain)
	c.immutable("org_id", c.sameName(prior.OrgID, plan.OrgID, tree.Organization), prior.OrgID, &plan.OrgID)
}

func (organizationResource) update(prior, _ organizationModel) rules.Change {
	return rules.KeepNode{Name: prior.name()}
}

func (organizationResource) removal(prior organizationModel) rules.Change { return prior.removal() }

func (organizationResource) refresh(caller rules.Caller, state *organizationModel) error {
	node, err := state.fetch(caller)
	if err != nil {
		return err
	}
	orElse(&state.OrgID, stringOf(node.Number))
	if !strings.EqualFold(state.Domain.ValueString(), node.DisplayName) {
		state.Domain = types.StringValue(node.DisplayName)
	}
	return nil
}

func (organizationResource) imported(_ rules.Caller, id string) (model organizationModel, err error) {
	err = model.imported(tree.Organization, id)
	return model, err
}
