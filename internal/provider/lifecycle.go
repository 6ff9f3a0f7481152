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

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// resourceType is what one resource adds to the lifecycle that all share: how
// its model M turns into the backend's changes, and back.
type resourceType[M any] interface {
	name() string
	schema() schema.Schema
	blame() blame
	load(ctx context.Context, from attributeSource) (M, diag.Diagnostics)
	save(ctx context.Context, model M, to attributeSink) diag.Diagnostics
	id(model M) string

	creation(plan M) backend.Change
	// describe fills in what a new object's configuration leaves open. node is
	// the outcome's, and created is false while it is only planned.
	describe(plan *M, node *tree.Node, created bool)
	// compare turns a configuration into the plan for an existing object.
	compare(c *comparison, prior M, plan *M)
	update(prior, plan M) backend.Change
	removal(prior M) backend.Change

	// refresh updates the model from the store. An error for which gone is true removes the object.
	refresh(view *backend.View, actor iam.Member, state *M) error
	// adopt returns the model for an import id, which refresh then completes.
	adopt(view *backend.View, actor iam.Member, id string) (M, error)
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

func gone(err error) bool { return backend.IsAbsent(err) || errors.Is(err, errRevoked) }

// managed is the lifecycle of every resource.
type managed[M any] struct {
	session *session
	of      resourceType[M]
}

var (
	_ resource.ResourceWithModifyPlan  = (*managed[folderModel])(nil)
	_ resource.ResourceWithImportState = (*managed[folderModel])(nil)
)

func manage[M any](s *session, of resourceType[M]) func() resource.Resource {
	return func() resource.Resource { return &managed[M]{session: s, of: of} }
}

func (m *managed[M]) Metadata(_ context.Context, _ resource.MetadataRequest, resp *resource.MetadataResponse) {
	resp.TypeName = typeName + "_" + m.of.name()
}

func (m *managed[M]) Schema(_ context.Context, _ resource.SchemaRequest, resp *resource.SchemaResponse) {
	resp.Schema = m.of.schema()
}

func (m *managed[M]) load(ctx context.Context, from attributeSource, diags *diag.Diagnostics) (M, bool) {
	model, found := m.of.load(ctx, from)
	diags.Append(found...)
	return model, !diags.HasError()
}

// existing loads an object's state, and checks that it belongs to the configured store.
func (m *managed[M]) existing(ctx context.Context, state tfsdk.State, from origin, diags *diag.Diagnostics) (M, bool) {
	if engine := m.session.walk().Engine; engine != nil {
		m.of.blame().failed(diags, engine.Verify(ctx, from.Store))
	}
	return m.load(ctx, state, diags)
}

func (m *managed[M]) apply(ctx context.Context, change backend.Change, diags *diag.Diagnostics) (*tree.Node, bool) {
	outcome, err := m.session.walk().Apply(ctx, change)
	m.of.blame().warn(diags, outcome.Notices)
	return outcome.Node, !m.of.blame().failed(diags, err)
}

func (m *managed[M]) Create(ctx context.Context, req resource.CreateRequest, resp *resource.CreateResponse) {
	plan, ok := m.load(ctx, req.Config, &resp.Diagnostics)
	if !ok {
		return
	}
	node, ok := m.apply(ctx, m.of.creation(plan), &resp.Diagnostics)
	if !ok {
		return
	}
	// The object exists now, so an interrupt must not keep it from the state.
	ctx = context.WithoutCancel(ctx)
	m.of.describe(&plan, node, true)
	resp.Diagnostics.Append(m.of.save(ctx, plan, &resp.State)...)
	m.stamp(ctx, origin{}, resp.Private, &resp.Diagnostics)
}

// stamp completes an object's origin.
func (m *managed[M]) stamp(ctx context.Context, from origin, private privateState, diags *diag.Diagnostics) {
	id, err := m.session.walk().Engine.StoreID(ctx)
	if !m.of.blame().failed(diags, err) {
		from.Store, from.Instance = id, cmp.Or(from.Instance, rand.Text())
		diags.Append(from.saveTo(ctx, private)...)
	}
}

func (m *managed[M]) Read(ctx context.Context, req resource.ReadRequest, resp *resource.ReadResponse) {
	walk, from := m.session.walk(), originOf(ctx, req.Private)
	prior, ok := m.existing(ctx, req.State, from, &resp.Diagnostics)
	if !ok || !walk.Known() {
		return
	}
	var state M
	err := walk.Engine.Read(ctx, func(view *backend.View) error {
		state = prior
		return m.of.refresh(view, walk.Actor, &state)
	})
	if gone(err) {
		resp.State.RemoveResource(ctx)
		return
	}
	if m.of.blame().failed(&resp.Diagnostics, err) {
		return
	}
	resp.Diagnostics.Append(m.of.save(ctx, state, &resp.State)...)
	walk.Refreshed(m.of.id(state), m.of.removal(state))
	if from.Imported {
		m.session.noteRefresh(from.Instance)
	}
	if from.Store == "" {
		m.stamp(ctx, from, resp.Private, &resp.Diagnostics)
	}
}

func (m *managed[M]) Update(ctx context.Context, req resource.UpdateRequest, resp *resource.UpdateResponse) {
	from := originOf(ctx, req.Private)
	prior, _ := m.existing(ctx, req.State, from, &resp.Diagnostics)
	plan, ok := m.load(ctx, req.Plan, &resp.Diagnostics)
	if !ok {
		return
	}
	// A new spelling, or an argument that only Terraform keeps, asks nothing of the store.
	if scratch := plan; m.compare(ctx, prior, &scratch, false, &resp.Diagnostics).changed {
		m.apply(ctx, m.of.update(prior, plan), &resp.Diagnostics)
	}
	if resp.Diagnostics.HasError() {
		return
	}
	from.Imported = false
	resp.State.Raw = req.Plan.Raw
	resp.Diagnostics.Append(from.saveTo(ctx, resp.Private)...)
}

func (m *managed[M]) Delete(ctx context.Context, req resource.DeleteRequest, resp *resource.DeleteResponse) {
	if prior, ok := m.existing(ctx, req.State, originOf(ctx, req.Private), &resp.Diagnostics); ok {
		m.apply(ctx, m.of.removal(prior), &resp.Diagnostics)
	}
}

func (m *managed[M]) ImportState(ctx context.Context, req resource.ImportStateRequest, resp *resource.ImportStateResponse) {
	walk := m.session.walk()
	if !walk.Known() {
		refuseUnknownProvider(&resp.Diagnostics, "nothing can be imported with it.")
		return
	}
	var state M
	err := walk.Engine.Read(ctx, func(view *backend.View) (err error) {
		if state, err = m.of.adopt(view, walk.Actor, req.ID); err != nil {
			return err
		}
		return m.of.refresh(view, walk.Actor, &state)
	})
	if bad := new(importError); errors.As(err, &bad) || errors.Is(err, errRevoked) {
		resp.Diagnostics.AddError("Cannot import "+iam.Quote(req.ID), backend.Sentence(err))
		return
	}
	if !(blame{}).failed(&resp.Diagnostics, err) {
		resp.Diagnostics.Append(m.of.save(ctx, state, &resp.State)...)
		m.stamp(ctx, origin{Imported: true}, resp.Private, &resp.Diagnostics)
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
