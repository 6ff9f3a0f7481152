package provider

import (
	"context"

	"github.com/hashicorp/terraform-plugin-framework/datasource"
	"github.com/hashicorp/terraform-plugin-framework/datasource/schema"
	"github.com/hashicorp/terraform-plugin-framework/schema/validator"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/iam"
)

// dataSourceType is what one data source adds to the reading that all share.
type dataSourceType[M any] interface {
	name() string
	schema() schema.Schema
	blame() blame
	// answer fills in the model's computed attributes.
	answer(view *backend.View, actor iam.Member, model *M) ([]backend.Notice, error)
}

// question is every data source.
type question[M any] struct {
	session *session
	of      dataSourceType[M]
}

var _ datasource.DataSource = (*question[roleModel])(nil)

func offer[M any](s *session, of dataSourceType[M]) func() datasource.DataSource {
	return func() datasource.DataSource { return &question[M]{session: s, of: of} }
}

func (q *question[M]) Metadata(_ context.Context, _ datasource.MetadataRequest, resp *datasource.MetadataResponse) {
	resp.TypeName = typeName + "_" + q.of.name()
}

func (q *question[M]) Schema(_ context.Context, _ datasource.SchemaRequest, resp *datasource.SchemaResponse) {
	resp.Schema = q.of.schema()
}

func (q *question[M]) Read(ctx context.Context, req datasource.ReadRequest, resp *datasource.ReadResponse) {
	walk := q.session.walk()
	if !walk.Known() {
		refuseUnknownProvider(&resp.Diagnostics, "this cannot be read during the plan. Name that resource in this block's depends_on.")
		return
	}
	var (
		config, model M
		notices       []backend.Notice
	)
	if resp.Diagnostics.Append(req.Config.Get(ctx, &config)...); resp.Diagnostics.HasError() {
		return
	}
	if q.of.blame().failed(&resp.Diagnostics, walk.Ask(ctx, func(view *backend.View) (err error) {
		model = config
		notices, err = q.of.answer(view, walk.Actor, &model)
		return err
	})) {
		return
	}
	q.of.blame().warn(&resp.Diagnostics, notices)
	resp.Diagnostics.Append(resp.State.Set(ctx, &model)...)
}

func input(description string, validators []validator.String) schema.StringAttribute {
	return schema.StringAttribute{MarkdownDescription: description, Required: true, Validators: validators}
}

// inputOrOutput is an argument that is filled in if it is left out.
func inputOrOutput(description string, validators []validator.String) schema.StringAttribute {
	return schema.StringAttribute{MarkdownDescription: description, Optional: true, Computed: true, Validators: validators}
}

func outputString(description string) schema.StringAttribute {
	return schema.StringAttribute{MarkdownDescription: description, Computed: true}
}

func outputBool(description string) schema.BoolAttribute {
	return schema.BoolAttribute{MarkdownDescription: description, Computed: true}
}

func outputSet(description string) schema.ListAttribute {
	return schema.ListAttribute{MarkdownDescription: description, CustomType: setOfStrings, ElementType: types.StringType, Computed: true}
}

func outputList(description string) schema.ListAttribute {
	return schema.ListAttribute{MarkdownDescription: description, ElementType: types.StringType, Computed: true}
}

func outputObjects(description string, attributes map[string]schema.Attribute) schema.ListNestedAttribute {
	return schema.ListNestedAttribute{MarkdownDescription: description, Computed: true, NestedObject: schema.NestedAttributeObject{Attributes: attributes}}
}

// convertAll converts each value. The result is never nil, which would be null.
func convertAll[From, To any](values []From, convert func(From) To) []To {
	converted := make([]To, len(values))
	for i, value := range values {
		converted[i] = convert(value)
	}
	return converted
}

func caution(summary, detail string) []backend.Notice {
	return []backend.Notice{{Concern: backend.Caution, Message: backend.Message{Summary: summary, Detail: detail}}}
}
