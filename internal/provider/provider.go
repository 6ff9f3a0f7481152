// Package provider is Terraform's side of the product: schemas, values in and
// out, and diagnostics. Every rule lives under the backend package.
package provider

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync/atomic"

	"github.com/hashicorp/terraform-plugin-framework-validators/stringvalidator"
	"github.com/hashicorp/terraform-plugin-framework/datasource"
	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/path"
	"github.com/hashicorp/terraform-plugin-framework/provider"
	"github.com/hashicorp/terraform-plugin-framework/provider/schema"
	"github.com/hashicorp/terraform-plugin-framework/resource"
	"github.com/hashicorp/terraform-plugin-framework/schema/validator"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/provider/walk"
)

const (
	// Address is the provider's source address.
	Address = "terraform.local/local/hierarchy"

	typeName = "hierarchy"
)

type hierarchyProvider struct {
	options Options
	session *session
	// validated stays false if a test file configures the provider, outside any walk.
	validated atomic.Bool
}

var _ provider.Provider = (*hierarchyProvider)(nil)

type providerModel struct {
	Principal  types.String `tfsdk:"principal"`
	Store      types.String `tfsdk:"store"`
	PlanChecks types.String `tfsdk:"plan_checks"`
}

func (p *hierarchyProvider) Metadata(_ context.Context, _ provider.MetadataRequest, resp *provider.MetadataResponse) {
	resp.TypeName, resp.Version = typeName, p.options.Version
}

func (p *hierarchyProvider) Schema(_ context.Context, _ provider.SchemaRequest, resp *provider.SchemaResponse) {
	resp.Schema = schema.Schema{
		MarkdownDescription: "Declares a hierarchy of organizations, folders and projects with its access rules, and enforces those rules during plan and apply.",
		Attributes: map[string]schema.Attribute{
			"principal": schema.StringAttribute{
				MarkdownDescription: "Who acts: `user:EMAIL` or `serviceAccount:EMAIL`. It is asserted, not authenticated. " +
					"Defaults to `" + backend.PrincipalVariable + "`; one of the two must be set.",
				Optional:   true,
				Validators: parsedBy(iam.ParsePrincipal),
			},
			"store": schema.StringAttribute{
				MarkdownDescription: "Where the hierarchy is kept: the path of a SQLite file, or a `postgres://` URL. The first apply creates it. " +
					"Defaults to `" + backend.StoreVariable + "`, and then to `" + backend.DefaultStore + "` in the working directory.",
				Optional:  true,
				Sensitive: true,
			},
			"plan_checks": schema.StringAttribute{
				MarkdownDescription: "`enforce` (the default) refuses at plan what apply would refuse. `warn` makes those refusals warnings. " +
					"`strict` also refuses lost access, eviction, lockout, and what fails in an order that Terraform may take. Apply enforces the rules in every mode.",
				Optional:   true,
				Validators: []validator.String{stringvalidator.OneOf(iam.Strings(walk.Modes())...)},
			},
		},
	}
}

func (p *hierarchyProvider) Configure(ctx context.Context, req provider.ConfigureRequest, resp *provider.ConfigureResponse) {
	var model providerModel
	if resp.Diagnostics.Append(req.Config.Get(ctx, &model)...); resp.Diagnostics.HasError() {
		return
	}
	config := walk.Config{
		Principal: configuredPrincipal(model.Principal, &resp.Diagnostics),
		Engine:    p.configuredEngine(ctx, model.Store, &resp.Diagnostics),
		Mode:      walk.Mode(model.PlanChecks.ValueString()),
		Shared:    p.options.ProcessPerAlias,
		LongLived: !p.validated.Load(),
	}
	if model.PlanChecks.IsNull() {
		config.Mode = walk.Enforce
	}
	p.session.begin(walk.New(ctx, config))
}

func configuredPrincipal(value types.String, diags *diag.Diagnostics) iam.Member {
	if value.IsUnknown() {
		return iam.UnknownMember
	}
	text, source := value.ValueString(), "principal"
	if value.IsNull() {
		text, source = os.Getenv(backend.PrincipalVariable), backend.PrincipalVariable
	}
	principal, err := iam.ParsePrincipal(text)
	if text == "" {
		diags.AddAttributeError(path.Root("principal"), "No principal",
			fmt.Sprintf("Say who acts: set principal in the provider block, or %s, to user:EMAIL or serviceAccount:EMAIL.", backend.PrincipalVariable))
	} else if err != nil {
		diags.AddAttributeError(path.Root("principal"), "Invalid "+source, rules.Sentence(err))
	}
	return principal
}

// configuredEngine tries the store once, so that a bad one gives one error rather than one for each resource.
func (p *hierarchyProvider) configuredEngine(ctx context.Context, value types.String, diags *diag.Diagnostics) *backend.Engine {
	if value.IsUnknown() {
		return nil
	}
	location := value.ValueString()
	if value.IsNull() {
		location = backend.DefaultLocation()
	}
	engine, err := backend.Open(location, p.options.Clock)
	if err == nil {
		_, err = engine.StoreID(ctx)
	}
	if err != nil && !errors.Is(err, store.ErrMissing) {
		diags.AddAttributeError(path.Root("store"), "Cannot use the store", rules.Sentence(err))
		return nil
	}
	return engine
}

func (p *hierarchyProvider) Resources(context.Context) []func() resource.Resource {
	resources := []func() resource.Resource{
		newResource[organizationModel](p.session, organizationResource{}),
		newResource[folderModel](p.session, folderResource{}),
		newResource[projectModel](p.session, projectResource{}),
		newResource[groupModel](p.session, groupResource{}),
		newResource[customRoleModel](p.session, customRoleResource{}),
	}
	for _, kind := range []tree.Kind{tree.Organization, tree.Folder, tree.Project} {
		for _, extent := range []rules.Extent{rules.OneMember, rules.OneBinding, rules.WholePolicy} {
			resources = append(resources, newResource[iamModel](p.session, iamResource{kind: kind, extent: extent}))
		}
	}
	return resources
}

func (p *hierarchyProvider) DataSources(context.Context) []func() datasource.DataSource {
	return []func() datasource.DataSource{
		newDataSource[accessModel](p.session, accessDataSource{}),
		newDataSource[effectivePermissionsModel](p.session, effectivePermissionsDataSource{}),
		newDataSource[findingsModel](p.session, findingsDataSource{}),
		newDataSource[folderLookupModel](p.session, folderDataSource{}),
		newDataSource[movePreviewModel](p.session, movePreviewDataSource{}),
		newDataSource[projectLookupModel](p.session, projectDataSource{}),
		newDataSource[roleModel](p.session, roleDataSource{}),
		newDataSource[treeModel](p.session, treeDataSource{}),
	}
}
