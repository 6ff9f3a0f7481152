package provider

import (
	"github.com/hashicorp/terraform-plugin-framework/datasource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

type projectDataSource struct{}

type projectLookupModel struct {
	lookupAttributes
	Project   types.String `tfsdk:"project"`
	ProjectID types.String `tfsdk:"project_id"`
	Number    types.String `tfsdk:"number"`
	Labels    types.Map    `tfsdk:"labels"`
}

func (projectDataSource) name() string { return "project" }

func (projectDataSource) schema() schema.Schema {
	return lookupSchema("A project. It needs `resourcemanager.projects.get` on that project.",
		map[string]schema.Attribute{
			"project":    input("The project: "+tree.NameForms(tree.Project)+".", namesA(tree.Project)),
			"parent":     outputString("Its parent, or null if it has no organization."),
			"project_id": outputString("The project's id."),
			"number":     outputString("The project's number."),
			"labels":     schema.MapAttribute{MarkdownDescription: "The project's labels.", ElementType: types.StringType, Computed: true},
		})
}

func (projectDataSource) paths() attributePaths { return attributePaths{rules.FieldTarget: "project"} }

func (projectDataSource) answer(caller rules.Caller, m *projectLookupModel) ([]rules.Notice, error) {
	found, err := query.Get(caller, nameOf(m.Project, tree.Project))
	if err == nil {
		m.fill(found)
		m.ProjectID, m.Number, m.Labels = stringOf(found.Name.ID()), stringOf(found.Number), mapOf(found.Labels)
	}
	return nil, err
}
