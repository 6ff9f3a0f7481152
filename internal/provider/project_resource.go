package provider

import (
	"fmt"
	"maps"

	"github.com/hashicorp/terraform-plugin-framework/attr"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/schema/validator"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

type projectResource struct{ taggedModel[projectModel] }

type projectModel struct {
	restorableAttributes
	ProjectID   types.String `tfsdk:"project_id"`
	Parent      types.String `tfsdk:"parent"`
	DisplayName types.String `tfsdk:"display_name"`
	Labels      types.Map    `tfsdk:"labels"`
	Number      types.String `tfsdk:"number"`
}

func (projectResource) name() string { return "project" }

func (projectResource) schema() schema.Schema {
	return nodeSchema(tree.Project,
		"A project. Creating one needs `resourcemanager.projects.create` on the parent. Destroying one can be undone for 30 days, "+
			"but its id cannot be used for a new project.",
		"projects/PROJECT_ID",
		map[string]schema.Attribute{
			"project_id": required("Unique in the store: "+tree.ProjectIDSyntax+". Changing it replaces the project.", checkedBy(tree.CheckProjectID)),
			"parent": schema.StringAttribute{
				MarkdownDescription: "`organizations/NUMBER` or `folders/NUMBER`; left out, the project has no organization. Changing it moves the project in place, " +
					"which needs `resourcemanager.projects.update` on the project and `resourcemanager.projects.move` on both parents. A project cannot leave its organization.",
				Optional: true, Validators: namesA(tree.Organization, tree.Folder),
			},
			"display_name": schema.StringAttribute{
				MarkdownDescription: tree.ProjectNameSyntax + ". Defaults to the id.",
				Optional:            true, Computed: true, Validators: checkedBy(tree.CheckProjectName),
			},
			"labels": schema.MapAttribute{
				MarkdownDescription: fmt.Sprintf("At most %d. Keys and values are %s, and a key starts with a letter.", tree.MaxLabels, tree.LabelSyntax),
				ElementType:         types.StringType, Optional: true, Validators: []validator.Map{labelSyntax{}},
			},
			"number":             computed("The project's number. Known at plan."),
			"restore_if_deleted": flag("Whether creating restores the deleted project with this id, with its number and policy."),
		})
}

func (projectResource) paths() attributePaths {
	return nodePaths(attributePaths{
		rules.FieldID: "project_id", rules.FieldParent: "parent", rules.FieldDisplayName: "display_name",
		rules.FieldLabels: "labels", rules.FieldRestore: "restore_if_deleted",
	})
}

// labelsOf returns the labels, with "" for an unknown value, and whether all are known.
func labelsOf(value types.Map) (labels tree.Labels, known bool) {
	labels, known = tree.Labels{}, !value.IsUnknown()
	for key, element := range value.Elements() {
		text, _ := element.(types.String)
		labels[key], known = text.ValueString(), known && !text.IsUnknown()
	}
	return labels, known
}

func mapOf(labels tree.Labels) types.Map {
	elements := map[string]attr.Value{}
	for key, value := range labels {
		elements[key] = types.StringValue(value)
	}
	return types.MapValueMust(types.StringType, elements)
}

func (projectResource) id(model projectModel) string { return model.ID.ValueString() }

func (projectResource) storeID(model *projectModel) *types.String { return &model.StoreID }

func (projectResource) creation(plan projectModel) rules.Change {
	labels, known := labelsOf(plan.Labels)
	return rules.CreateProject{
		ID:            textOf[string](plan.ProjectID),
		Parent:        textOf[tree.Name](plan.Parent),
		DisplayName:   textOf[string](plan.DisplayName),
		Labels:        labels,
		LabelsUnknown: !known,
		CreatorRoles:  elementsOf[iam.RoleName](plan.CreatorRoles),
		Restore:       choiceOf(plan.RestoreIfDeleted),
	}
}

func (projectResource) describe(plan *projectModel, node *tree.Node, created bool) {
	plan.Number = plan.describe(tree.Project, node, created)
	orElse(&plan.DisplayName, plan.ProjectID)
}

func (r projectResource) compare(c *comparison, prior projectModel, plan *projectModel) {
	plan.carryOver(c, prior.restorableAttributes)
	plan.Number = prior.Number
	orElse(&plan.DisplayName, plan.ProjectID)
	c.immutable("project_id", prior.ProjectID == plan.ProjectID, prior.ProjectID, &plan.ProjectID)
	c.changed = r.update(prior, *plan) != rules.UpdateProject{Name: prior.name()}
}

func (projectResource) update(prior, plan projectModel) rules.Change {
	update := rules.UpdateProject{
		Name:        prior.name(),
		Parent:      ifChanged(textOf[tree.Name](prior.Parent), textOf[tree.Name](plan.Parent)),
		DisplayName: ifChanged(textOf[string](prior.DisplayName), textOf[string](plan.DisplayName)),
	}
	before, _ := labelsOf(prior.Labels)
	if labels, known := labelsOf(plan.Labels); known && !maps.Equal(before, labels) {
		update.Labels = &labels
	}
	return update
}

func (projectResource) removal(prior projectModel) rules.Change { return prior.removal() }

func (projectResource) refresh(caller rules.Caller, state *projectModel) error {
	node, err := state.fetch(caller)
	if err != nil {
		return err
	}
	state.ProjectID, state.Number = stringOf(node.Name.ID()), stringOf(node.Number)
	state.Parent, state.DisplayName = stringOf(node.Parent), types.StringValue(node.DisplayName)
	if len(node.Labels) > 0 || !state.Labels.IsNull() {
		state.Labels = mapOf(node.Labels)
	}
	return nil
}

func (projectResource) imported(_ rules.Caller, id string) (model projectModel, err error) {
	model.Labels = types.MapNull(types.StringType)
	err = model.imported(tree.Project, id)
	return model, err
}
