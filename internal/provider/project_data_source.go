package provider

import (
	"github.com/hashicorp/terraform-plugin-framework/datasource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/iam"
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

func (projectDataSource) blame() blame { return blame{backend.FieldTarget: "project"} }

func (projectDataSource) answer(view *backend.View, actor iam.Member, m *projectLookupModel) ([]backend.Notice, error) {
	found, err := view.Get(actor, nameOf(m.Project, tree.Project))
	if err == nil {
		m.fill(found)
		m.ProjectID, m.Number, m.Labels = stringOf(found.Name.ID()), stringOf(found.Number), mapOf(found.Labels)
	}
	return nil, err
}
