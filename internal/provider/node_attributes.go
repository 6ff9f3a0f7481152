package provider

import (
	"fmt"
	"maps"

	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema/booldefault"
	"github.com/hashicorp/terraform-plugin-framework/schema/validator"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// nodeAttributes are those that organizations, folders and projects share.
type nodeAttributes struct {
	ID                 types.String `tfsdk:"id"`
	StoreID            types.String `tfsdk:"store_id"`
	Name               types.String `tfsdk:"name"`
	Creator            types.String `tfsdk:"creator"`
	CreateTime         types.String `tfsdk:"create_time"`
	CreatorRoles       stringSet    `tfsdk:"creator_roles"`
	DeletionProtection types.Bool   `tfsdk:"deletion_protection"`
}

// restorableAttributes are those of the nodes that are deleted softly.
type restorableAttributes struct {
	nodeAttributes
	LifecycleState   types.String `tfsdk:"lifecycle_state"`
	RestoreIfDeleted types.Bool   `tfsdk:"restore_if_deleted"`
}

const (
	creatorDescription        = "The principal who created it. Null if it was loaded from an export."
	createTimeDescription     = "When it was created, in RFC 3339."
	lifecycleStateDescription = "Always `ACTIVE`: one that is deleted counts as absent."
)

func computed(description string) schema.StringAttribute {
	return schema.StringAttribute{MarkdownDescription: description, Computed: true}
}

func required(description string, validators []validator.String) schema.StringAttribute {
	return schema.StringAttribute{MarkdownDescription: description, Required: true, Validators: validators}
}

func flag(description string) schema.BoolAttribute {
	return schema.BoolAttribute{MarkdownDescription: description + " Defaults to `false`.", Optional: true, Computed: true, Default: booldefault.StaticBool(false)}
}

// nodeSchema adds the shared attributes to a node's own.
func nodeSchema(kind tree.Kind, description, nameForm string, own map[string]schema.Attribute) schema.Schema {
	attributes := map[string]schema.Attribute{
		"id":          computed("The same as `name`."),
		"name":        computed("`" + nameForm + "`. Known at plan."),
		"creator":     computed(creatorDescription),
		"create_time": computed(createTimeDescription),
		"creator_roles": schema.ListAttribute{
			MarkdownDescription: fmt.Sprintf("The roles that the creator is granted on the %s: `%s`, or a subset. It acts only at creation; afterwards they are ordinary grants.",
				kind, iam.Join(rules.DefaultCreatorRoles(kind))),
			CustomType: setOfStrings, ElementType: types.StringType, Optional: true, Computed: true,
			Validators: []validator.List{syntax(func(role string) error { return rules.CheckCreatorRole(kind, iam.RoleName(role)) })},
		},
		"deletion_protection": flag("Whether a plan to destroy or replace it fails. For a replacement, it counts from the configuration as well as from the state."),
	}
	if kind != tree.Organization {
		attributes["lifecycle_state"] = computed(lifecycleStateDescription)
	}
	maps.Copy(attributes, own)
	return schema.Schema{MarkdownDescription: description, Attributes: attributes}
}

func nodePaths(own attributePaths) attributePaths {
	own[rules.FieldCreatorRoles], own[rules.FieldProtection] = "creator_roles", "deletion_protection"
	return own
}

func (a *nodeAttributes) name() tree.Name { return tree.Name(a.ID.ValueString()) }

func (a *nodeAttributes) protected() bool { return a.DeletionProtection.ValueBool() }

func (a *nodeAttributes) removal() rules.Change {
	return rules.DeleteNode{Name: a.name(), Protected: a.protected()}
}

// describe fills in the shared attributes of a new node, and returns its number.
func (a *nodeAttributes) describe(node *tree.Node, created bool) types.String {
	unknown := types.StringUnknown()
	a.ID, a.Name, a.Creator, a.CreateTime = unknown, unknown, unknown, unknown
	orElse(&a.DeletionProtection, types.BoolValue(false))
	if node != nil {
		a.ID, a.Name = stringOf(node.Name), stringOf(node.Name)
	}
	if node == nil || node.Number == "" {
		orElse(&a.CreatorRoles, unknownSet())
		return unknown
	}
	a.Creator = stringOf(node.Creator)
	orElse(&a.CreatorRoles, setOf(node.CreatorRoles))
	if created {
		a.CreateTime = timeOf(node.CreateTime)
	}
	return stringOf(node.Number)
}

func (a *restorableAttributes) describe(kind tree.Kind, node *tree.Node, created bool) types.String {
	a.LifecycleState = stringOf(tree.Active)
	orElse(&a.RestoreIfDeleted, types.BoolValue(false))
	if choiceOf(a.RestoreIfDeleted) == rules.No {
		orElse(&a.CreatorRoles, setOf(rules.DefaultCreatorRoles(kind)))
	}
	return a.nodeAttributes.describe(node, created)
}

func (a *nodeAttributes) carryOver(c *comparison, prior nodeAttributes) {
	a.ID, a.Name, a.Creator, a.CreateTime = prior.ID, prior.Name, prior.Creator, prior.CreateTime
	orElse(&a.DeletionProtection, types.BoolValue(false))
	switch {
	case a.CreatorRoles.IsNull(), c.imported:
		a.CreatorRoles = prior.CreatorRoles
	case !a.CreatorRoles.IsUnknown() && !a.CreatorRoles.Equal(prior.CreatorRoles):
		c.notices = append(c.notices, rules.Notice{Concern: rules.Caution, Message: rules.Message{
			Field:   rules.FieldCreatorRoles,
			Summary: fmt.Sprintf("Changing creator_roles of %s grants and revokes nothing", prior.name()),
			Detail:  "It acts only at creation. The creator's roles are ordinary grants now; change them with an IAM binding or policy.",
		}})
	}
}

func (a *restorableAttributes) carryOver(c *comparison, prior restorableAttributes) {
	a.nodeAttributes.carryOver(c, prior.nodeAttributes)
	a.LifecycleState = prior.LifecycleState
	if orElse(&a.RestoreIfDeleted, types.BoolValue(false)); c.imported {
		a.RestoreIfDeleted = prior.RestoreIfDeleted
	}
}

// fetch reads the node, and refreshes the shared attributes from it.
func (a *nodeAttributes) fetch(caller rules.Caller) (*tree.Node, error) {
	found, err := query.Get(caller, a.name())
	if err == nil {
		a.describe(found.Node, true)
	}
	return found.Node, err
}

func (a *restorableAttributes) fetch(caller rules.Caller) (*tree.Node, error) {
	a.LifecycleState = stringOf(tree.Active)
	orElse(&a.RestoreIfDeleted, types.BoolValue(false))
	return a.nodeAttributes.fetch(caller)
}

func (a *nodeAttributes) imported(kind tree.Kind, id string) error {
	name, err := tree.ParseName(id, kind)
	a.ID = stringOf(name)
	return badImport(err)
}
