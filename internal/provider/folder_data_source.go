package provider

import (
	"maps"

	"github.com/hashicorp/terraform-plugin-framework-validators/stringvalidator"
	"github.com/hashicorp/terraform-plugin-framework/datasource/schema"
	"github.com/hashicorp/terraform-plugin-framework/path"
	"github.com/hashicorp/terraform-plugin-framework/schema/validator"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// lookupAttributes are those that the folder and project data sources share.
type lookupAttributes struct {
	ID             types.String `tfsdk:"id"`
	Name           types.String `tfsdk:"name"`
	Parent         types.String `tfsdk:"parent"`
	DisplayName    types.String `tfsdk:"display_name"`
	Creator        types.String `tfsdk:"creator"`
	CreatorRoles   stringSet    `tfsdk:"creator_roles"`
	LifecycleState types.String `tfsdk:"lifecycle_state"`
	CreateTime     types.String `tfsdk:"create_time"`
	Ancestors      []string     `tfsdk:"ancestors"`
}

func lookupSchema(description string, own map[string]schema.Attribute) schema.Schema {
	attributes := map[string]schema.Attribute{
		"id":              outputString("The same as `name`."),
		"name":            outputString("The full name."),
		"display_name":    outputString("The display name."),
		"creator":         outputString(creatorDescription),
		"creator_roles":   outputSet("The roles that its creator was granted then."),
		"lifecycle_state": outputString(lifecycleStateDescription),
		"create_time":     outputString(createTimeDescription),
		"ancestors":       outputList("The names of its ancestors, from its parent up to its organization."),
	}
	maps.Copy(attributes, own)
	return schema.Schema{MarkdownDescription: description, Attributes: attributes}
}

func (a *lookupAttributes) fill(found query.NodeWithAncestors) {
	orElse(&a.Parent, stringOf(found.Parent))
	a.ID, a.Name, a.DisplayName = stringOf(found.Name), stringOf(found.Name), types.StringValue(found.DisplayName)
	a.CreatorRoles, a.LifecycleState, a.CreateTime = setOf(found.CreatorRoles), stringOf(found.State), timeOf(found.CreateTime)
	if a.Ancestors = iam.Strings(found.Ancestors); found.Creator != iam.UnknownMember {
		a.Creator = stringOf(found.Creator)
	}
}

type folderDataSource struct{}

type folderLookupModel struct {
	lookupAttributes
	Folder   types.String `tfsdk:"folder"`
	Path     types.String `tfsdk:"path"`
	FolderID types.String `tfsdk:"folder_id"`
}

func (folderDataSource) name() string { return "folder" }

func (folderDataSource) schema() schema.Schema {
	return lookupSchema("A folder, found by its name or by its path. It needs `resourcemanager.folders.get` on that folder.",
		map[string]schema.Attribute{
			"folder": inputOrOutput("The folder: "+tree.NameForms(tree.Folder)+". Give this, or `parent` and `path`.",
				append(namesA(tree.Folder), stringvalidator.ExactlyOneOf(path.MatchRoot("path")))),
			"parent": inputOrOutput("The organization or folder where `path` starts. With `folder`, this is set to the folder's parent.",
				append(namesA(tree.Organization, tree.Folder), stringvalidator.AlsoRequires(path.MatchRoot("path")))),
			"path": schema.StringAttribute{
				MarkdownDescription: "Display names below `parent`, such as `Engineering/Web`.",
				Optional:            true, Validators: []validator.String{stringvalidator.AlsoRequires(path.MatchRoot("parent"))},
			},
			"folder_id": outputString("The folder's number."),
		})
}

func (folderDataSource) paths() attributePaths {
	return attributePaths{rules.FieldTarget: "folder", rules.FieldParent: "parent", rules.FieldDisplayName: "path"}
}

func (folderDataSource) answer(caller rules.Caller, m *folderLookupModel) (_ []rules.Notice, err error) {
	var found query.NodeWithAncestors
	if m.Folder.IsNull() {
		found, err = query.GetByPath(caller, textOf[tree.Name](m.Parent), m.Path.ValueString())
	} else {
		found, err = query.Get(caller, nameOf(m.Folder, tree.Folder))
	}
	if err == nil {
		m.fill(found)
		m.FolderID = stringOf(found.Number)
		orElse(&m.Folder, m.Name)
	}
	return nil, err
}
