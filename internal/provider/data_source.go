package provider

import (
	"context"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/provider/walk"

	"github.com/hashicorp/terraform-plugin-framework/datasource"
	"github.com/hashicorp/terraform-plugin-framework/datasource/schema"
	"github.com/hashicorp/terraform-plugin-framework/schema/validator"
	"github.com/hashicorp/terraform-plugin-framework/tfsdk"
	"github.com/hashicorp/terraform-plugin-framework/types"
)

// dataSourceType is what one data source adds to the reading that all share.
type dataSourceType[M any] interface {
	name() string
	schema() schema.Schema
	paths() attributePaths
	// answer fills in the model's computed attributes.
	answer(caller rules.Caller, model *M) ([]rules.Notice, error)
}

// dataSource is every data source.
type dataSource[M any] struct {
	session *session
	of      dataSourceType[M]
}

var _ datasource.DataSourceWithValidateConfig = (*dataSource[roleModel])(nil)

func newDataSource[M any](s *session, of dataSourceType[M]) func() datasource.DataSource {
	return func() datasource.DataSource { return &dataSource[M]{session: s, of: of} }
}

func (d *dataSource[M]) Metadata(_ context.Context, _ datasource.MetadataRequest, resp *datasource.MetadataResponse) {
	resp.TypeName = typeName + "_" + d.of.name()
}

func (d *dataSource[M]) Schema(_ context.Context, _ datasource.SchemaRequest, resp *datasource.SchemaResponse) {
	resp.Schema = d.of.schema()
}

func (d *dataSource[M]) block(config tfsdk.Config) walk.Block {
	return walk.Block{Type: "data." + d.of.name(), Config: config.Raw}
}

func (d *dataSource[M]) ValidateConfig(ctx context.Context, req datasource.ValidateConfigRequest, _ *datasource.ValidateConfigResponse) {
	d.session.validated(ctx, d.block(req.Config), nil)
}

func (d *dataSource[M]) Read(ctx context.Context, req datasource.ReadRequest, resp *datasource.ReadResponse) {
	w := d.session.walk()
	if !w.Known() {
		refuseUnknownProvider(&resp.Diagnostics, "this cannot be read during the plan. Name that resource in this block's depends_on.")
		return
	}
	w.Reached(ctx, d.block(req.Config))
	var (
		config, model M
		notices       []rules.Notice
	)
	if resp.Diagnostics.Append(req.Config.Get(ctx, &config)...); resp.Diagnostics.HasError() {
		return
	}
	if d.of.paths().failed(&resp.Diagnostics, w.Ask(ctx, func(caller rules.Caller) (err error) {
		model = config
		notices, err = d.of.answer(caller, &model)
		return err
	})) {
		return
	}
	d.of.paths().warn(&resp.Diagnostics, notices)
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

func caution(summary, detail string) []rules.Notice {
	return []rules.Notice{{Concern: rules.Caution, Message: rules.Message{Summary: summary, Detail: detail}}}
}

type caveatModel struct {
	Kind    string `tfsdk:"kind"`
	Message string `tfsdk:"message"`
}

func caveatsAttribute(effect string) schema.Attribute {
	return outputObjects("What the store was never told, and "+effect+". It is empty if the answer is certain.", map[string]schema.Attribute{
		"kind":    outputString("`partial_role`, `undefined_role`, `unknown_policy`, `unknown_group_members` or `condition`."),
		"message": outputString("The gap, and how to fill it."),
	})
}

func caveatsOf(caveats []access.Caveat) []caveatModel {
	return convertAll(caveats, func(c access.Caveat) caveatModel { return caveatModel{string(c.Kind), c.Message} })
}
