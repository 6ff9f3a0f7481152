package provider

import (
	"github.com/hashicorp/terraform-plugin-framework/datasource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/cli/drawing"
)

type treeDataSource struct{}

type treeModel struct {
	Root     types.String     `tfsdk:"root"`
	Folders  []treeEntryModel `tfsdk:"folders"`
	Projects []treeEntryModel `tfsdk:"projects"`
	Text     types.String     `tfsdk:"text"`
	Mermaid  types.String     `tfsdk:"mermaid"`
	Caveats  []caveatModel    `tfsdk:"caveats"`
}

type treeEntryModel struct {
	Name        string `tfsdk:"name"`
	Parent      string `tfsdk:"parent"`
	DisplayName string `tfsdk:"display_name"`
	Path        string `tfsdk:"path"`
}

func (treeDataSource) name() string { return "tree" }

func (treeDataSource) schema() schema.Schema {
	entry := map[string]schema.Attribute{
		"name":         outputString("The full name."),
		"parent":       outputString("The parent's name."),
		"display_name": outputString("The display name."),
		"path":         outputString("The display names from below the root down to here, such as `Engineering/Web`."),
	}
	return schema.Schema{
		MarkdownDescription: "What the provider's principal may browse under a root. A folder or project is shown if the principal holds " +
			"`resourcemanager.folders.list` or `resourcemanager.projects.list` on its parent, and the parent is shown. " +
			"A principal who may neither get the root nor list anything in it is refused.",
		Attributes: map[string]schema.Attribute{
			"root":     input(anyNodeDescription, namesA()),
			"folders":  outputObjects("The folders below the root, in the order of `text`.", entry),
			"projects": outputObjects("The projects below the root, in the order of `text`.", entry),
			"text":     outputString("The tree as text. Under each parent come its folders and then its projects, by display name."),
			"mermaid":  outputString("The tree as a Mermaid flowchart."),
			"caveats":  caveatsAttribute("which could let the principal list more"),
		},
	}
}

func (treeDataSource) paths() attributePaths { return attributePaths{rules.FieldTarget: "root"} }

func (treeDataSource) answer(caller rules.Caller, m *treeModel) ([]rules.Notice, error) {
	root, err := query.Browse(caller, textOf[tree.Name](m.Root))
	if err != nil {
		return nil, err
	}
	m.Folders, m.Projects = []treeEntryModel{}, []treeEntryModel{}
	m.Caveats = caveatsOf(root.Caveats(caller))
	m.list(root, "")
	m.Text, m.Mermaid = types.StringValue(drawing.Text(root)), types.StringValue(drawing.Mermaid(root))
	return nil, nil
}

func (m *treeModel) list(branch *query.Subtree, prefix string) {
	for _, child := range branch.Children {
		entry := treeEntryModel{Name: string(child.Name), Parent: string(child.Parent), DisplayName: child.DisplayName, Path: prefix + child.DisplayName}
		if child.Name.Kind() == tree.Project {
			m.Projects = append(m.Projects, entry)
		} else {
			m.Folders = append(m.Folders, entry)
			m.list(child, entry.Path+"/")
		}
	}
}
