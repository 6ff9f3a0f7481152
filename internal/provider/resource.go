package provider

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"

	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/path"
	"github.com/hashicorp/terraform-plugin-framework/resource"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/tfsdk"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/plan"
	"terraform-provider-hierarchy/internal/provider/walk"
)

// resourceType is what one resource adds to the lifecycle that all share: how
// its model M turns into the backend's changes, and back.
type resourceType[M any] interface {
	name() string
	schema() schema.Schema
	paths() attributePaths
	load(ctx context.Context, from attributeSource) (M, diag.Diagnostics)
	save(ctx context.Context, model M, to attributeSink) diag.Diagnostics
	id(model M) string
	storeID(model *M) *types.String

	creation(planned M) rules.Change
	// describe fills in what a new object's configuration leaves open. node is
	// the outcome's, and created is false while it is only planned.
	describe(planned *M, node *tree.Node, created bool)
	// compare turns a configuration into the plan for an existing object.
	compare(c *comparison, prior M, planned *M)
	update(prior, planned M) rules.Change
	removal(prior M) rules.Change

	// refresh updates the model from the store. An error for which gone is true removes the object.
	refresh(caller rules.Caller, state *M) error
	// imported returns the model for an import id, which refresh then completes.
	imported(caller rules.Caller, id string) (M, error)
}

type attributeSource interface {
	Get(ctx context.Context, target any) diag.Diagnostics
	GetAttribute(ctx context.Context, at path.Path, target any) diag.Diagnostics
}

type attributeSink interface {
	Set(ctx context.Context, value any) diag.Diagnostics
	SetAttribute(ctx context.Context, at path.Path, value any) diag.Diagnostics
}

// taggedModel loads and saves a model by its tfsdk tags.
type taggedModel[M any] struct{}

func (taggedModel[M]) load(ctx context.Context, from attributeSource) (model M, diags diag.Diagnostics) {
	diags = from.Get(ctx, &model)
	return model, diags
}

func (taggedModel[M]) save(ctx context.Context, model M, to attributeSink) diag.Diagnostics {
	return to.Set(ctx, &model)
}

// errRevoked is refresh's way to say that a grant is gone though its target is there.
var errRevoked = errors.New("the policy does not hold this grant")

func gone(err error) bool { return rules.IsAbsent(err) || errors.Is(err, errRevoked) }

// managedResource is the lifecycle of every resource.
type managedResource[M any] struct {
	session *session
	of      resourceType[M]
}

var (
	_ resource.ResourceWithModifyPlan     = (*managedResource[folderModel])(nil)
	_ resource.ResourceWithValidateConfig = (*managedResource[folderModel])(nil)
	_ resource.ResourceWithImportState    = (*managedResource[folderModel])(nil)
)

func newResource[M any](s *session, of resourceType[M]) func() resource.Resource {
	return func() resource.Resource { return &managedResource[M]{session: s, of: of} }
}

func (m *managedResource[M]) Metadata(_ context.Context, _ resource.MetadataRequest, resp *resource.MetadataResponse) {
	resp.TypeName = typeName + "_" + m.of.name()
}

func (m *managedResource[M]) Schema(_ context.Context, _ resource.SchemaRequest, resp *resource.SchemaResponse) {
	resp.Schema = m.of.schema()
	// Terraform compares it between a saved plan and apply, which a provider cannot do for itself.
	resp.Schema.Attributes["store_id"] = computed("The id of the store that it is in. It keeps a saved plan from being applied to another store.")
}

func (m *managedResource[M]) ValidateConfig(ctx context.Context, req resource.ValidateConfigRequest, _ *resource.ValidateConfigResponse) {
	m.session.validated(ctx, walk.Block{Type: m.of.name(), Config: req.Config.Raw}, func() (plan.Declaration, bool) {
		config, diags := m.of.load(ctx, req.Config)
		if diags.HasError() {
			return plan.Declaration{Permissions: iam.PermissionSet{iam.UnknownPermission}}, true
		}
		return plan.Declare(m.of.creation(config))
	})
}

func (m *managedResource[M]) load(ctx context.Context, from attributeSource, diags *diag.Diagnostics) (M, bool) {
	model, found := m.of.load(ctx, from)
	diags.Append(found...)
	return model, !diags.HasError()
}

// existing loads an object's state, and checks that it belongs to the configured store.
func (m *managedResource[M]) existing(ctx context.Context, state tfsdk.State, from privateData, diags *diag.Diagnostics) (M, bool) {
	if engine := m.session.walk().Engine; engine != nil {
		m.of.paths().failed(diags, engine.Verify(ctx, from.Store))
	}
	return m.load(ctx, state, diags)
}

func (m *managedResource[M]) apply(ctx context.Context, instance plan.Instance, change rules.Change, diags *diag.Diagnostics) (*tree.Node, bool) {
	outcome, err := m.session.walk().Apply(ctx, instance, change)
	m.of.paths().warn(diags, outcome.Notices)
	return outcome.Node, !m.of.paths().failed(diags, err)
}

func (m *managedResource[M]) Create(ctx context.Context, req resource.CreateRequest, resp *resource.CreateResponse) {
	planned, ok := m.load(ctx, req.Config, &resp.Diagnostics)
	if !ok {
		return
	}
	private := privateData{Instance: plan.Instance(rand.Text())}
	node, ok := m.apply(ctx, private.Instance, m.of.creation(planned), &resp.Diagnostics)
	if !ok {
		return
	}
	// The object exists now, so an interrupt must not keep it from the state.
	ctx = context.WithoutCancel(ctx)
	m.of.describe(&planned, node, true)
	m.tieToStore(ctx, &planned, private, resp.Private, &resp.Diagnostics)
	resp.Diagnostics.Append(m.of.save(ctx, planned, &resp.State)...)
}

// tieToStore notes which store an object is in, and completes its private data.
func (m *managedResource[M]) tieToStore(ctx context.Context, model *M, from privateData, private privateState, diags *diag.Diagnostics) {
	id, err := m.session.walk().Engine.StoreID(ctx)
	if *m.of.storeID(model) = stringOf(id); !m.of.paths().failed(diags, err) && from.Store == "" {
		from.Store, from.Instance = id, cmp.Or(from.Instance, plan.Instance(rand.Text()))
		diags.Append(from.saveTo(ctx, private)...)
	}
}

// protect adds the configuration's deletion_protection to the state's.
func protect(removal rules.Change, protected bool) rules.Change {
	if node, ok := removal.(rules.DeleteNode); ok && protected {
		node.Protected = true
		return node
	}
	return removal
}

func (m *managedResource[M]) Read(ctx context.Context, req resource.ReadRequest, resp *resource.ReadResponse) {
	w, from := m.session.walk(), privateOf(ctx, req.Private)
	prior, ok := m.existing(ctx, req.State, from, &resp.Diagnostics)
	if !ok || !w.Known() {
		return
	}
	var state M
	err := w.Read(ctx, func(caller rules.Caller) error {
		state = prior
		return m.of.refresh(caller, &state)
	})
	if gone(err) {
		resp.State.RemoveResource(ctx)
		return
	}
	if m.of.paths().failed(&resp.Diagnostics, err) {
		return
	}
	m.tieToStore(ctx, &state, from, resp.Private, &resp.Diagnostics)
	resp.Diagnostics.Append(m.of.save(ctx, state, &resp.State)...)
	w.Refreshed(m.of.id(state), m.of.removal(state))
	if from.Imported {
		m.session.noteRefresh(from.Instance)
	}
}

func (m *managedResource[M]) Update(ctx context.Context, req resource.UpdateRequest, resp *resource.UpdateResponse) {
	from := privateOf(ctx, req.Private)
	prior, _ := m.existing(ctx, req.State, from, &resp.Diagnostics)
	planned, ok := m.load(ctx, req.Plan, &resp.Diagnostics)
	if !ok {
		return
	}
	// A new spelling, or an argument that only Terraform keeps, asks nothing of the store.
	if scratch := planned; m.compare(ctx, prior, &scratch, false, &resp.Diagnostics).changed {
		m.apply(ctx, from.Instance, m.of.update(prior, planned), &resp.Diagnostics)
	}
	if resp.Diagnostics.HasError() {
		return
	}
	from.Imported = false
	resp.State.Raw = req.Plan.Raw
	resp.Diagnostics.Append(from.saveTo(ctx, resp.Private)...)
}

func (m *managedResource[M]) Delete(ctx context.Context, req resource.DeleteRequest, resp *resource.DeleteResponse) {
	from := privateOf(ctx, req.Private)
	if prior, ok := m.existing(ctx, req.State, from, &resp.Diagnostics); ok {
		m.apply(ctx, from.Instance, protect(m.of.removal(prior), from.Protected), &resp.Diagnostics)
	}
}

func (m *managedResource[M]) ImportState(ctx context.Context, req resource.ImportStateRequest, resp *resource.ImportStateResponse) {
	w := m.session.walk()
	if !w.Known() {
		refuseUnknownProvider(&resp.Diagnostics, "nothing can be imported with it.")
		return
	}
	var state M
	err := w.Read(ctx, func(caller rules.Caller) (err error) {
		if state, err = m.of.imported(caller, req.ID); err != nil {
			return err
		}
		return m.of.refresh(caller, &state)
	})
	if bad := new(importError); errors.As(err, &bad) || errors.Is(err, errRevoked) {
		resp.Diagnostics.AddError("Cannot import "+iam.Quote(req.ID), rules.Sentence(err))
		return
	}
	if !(attributePaths{}).failed(&resp.Diagnostics, err) {
		m.tieToStore(ctx, &state, privateData{Imported: true}, resp.Private, &resp.Diagnostics)
		resp.Diagnostics.Append(m.of.save(ctx, state, &resp.State)...)
	}
}

// importError is a fault of an import id.
type importError struct{ error }

func badImport(err error) error {
	if err == nil {
		return nil
	}
	return &importError{err}
}
