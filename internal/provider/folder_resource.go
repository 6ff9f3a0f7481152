package provider

import (
	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

type folderResource struct{ taggedModel[folderModel] }

type folderModel struct {
	restorableAttributes
	Parent      types.String `tfsdk:"parent"`
	DisplayName types.String `tfsdk:"display_name"`
	FolderID    types.String `tfsdk:"folder_id"`
}

func (folderResource) name() string { return "folder" }

func (folderResource) schema() schema.Schema {
	return nodeSchema(tree.Folder,
		"A folder. All that is in it inherits its policy. Creating one needs `resourcemanager.folders.create` on the parent. "+
			"Destroying one needs it to be empty, and can be undone for 30 days.",
		"folders/NUMBER",
		map[string]schema.Attribute{
			"parent": required("`organizations/NUMBER` or `folders/NUMBER`. Changing it moves the folder in place, which needs "+
				"`resourcemanager.folders.move` on both parents and changes what the whole subtree inherits.", namesA(tree.Organization, tree.Folder)),
			"display_name":       required("Unique among the parent's active folders: "+tree.FolderNameSyntax+".", checkedBy(tree.CheckFolderName)),
			"folder_id":          computed("The folder's number. Known at plan."),
			"restore_if_deleted": flag("Whether creating restores the most recently deleted folder of this name under this parent, with its id and policy."),
		})
}

func (folderResource) paths() attributePaths {
	return nodePaths(attributePaths{rules.FieldParent: "parent", rules.FieldDisplayName: "display_name", rules.FieldRestore: "restore_if_deleted"})
}

func (folderResource) id(model folderModel) string { return model.ID.ValueString() }

func (folderResource) storeID(model *folderModel) *types.String { return &model.StoreID }

func (folderResource) creation(plan folderModel) rules.Change {
	return rules.CreateFolder{
		Parent:       textOf[tree.Name](plan.Parent),
		DisplayName:  textOf[string](plan.DisplayName),
		CreatorRoles: elementsOf[iam.RoleName](plan.CreatorRoles),
		Restore:      choiceOf(plan.RestoreIfDeleted),
	}
}

func (folderResource) describe(plan *folderModel, node *tree.Node, created bool) {
	plan.FolderID = plan.describe(tree.Folder, node, created)
}

func (folderResource) compare(c *comparison, prior folderModel, plan *folderModel) {
	plan.carryOver(c, prior.restorableAttributes)
	plan.FolderID = prior.FolderID
	c.changed = prior.Parent != plan.Parent || prior.DisplayName != plan.DisplayName
}

// update asks only for what the plan showed, so that a saved plan never undoes another's change unseen.
func (folderResource) update(prior, plan folderModel) rules.Change {
	return rules.UpdateFolder{
		Name:        prior.name(),
		Parent:      ifChanged(textOf[tree.Name](prior.Parent), textOf[tree.Name](plan.Parent)),
		DisplayName: ifChanged(textOf[string](prior.DisplayName), textOf[string](plan.DisplayName)),
	}
}

func (folderResource) removal(prior folderModel) rules.Change { return prior.removal() }

func (folderResource) refresh(caller rules.Caller, state *folderModel) error {
	node, err := state.fetch(caller)
	if err == nil {
		state.Parent, state.DisplayName, state.FolderID = stringOf(node.Parent), types.StringValue(node.DisplayName), stringOf(node.Number)
	}
	return err
}

func (folderResource) imported(_ rules.Caller, id string) (model folderModel, err error) {
	err = model.imported(tree.Folder, id)
	return model, err
}
