package provider

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"

	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/resource"
	"github.com/hashicorp/terraform-plugin-framework/tfsdk"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/plan"
	"terraform-provider-hierarchy/internal/provider/draft"
	"terraform-provider-hierarchy/internal/provider/walk"
)

// ModifyPlan works out an object's plan from its configuration, and puts it to the walk as a step.
func (m *managedResource[M]) ModifyPlan(ctx context.Context, req resource.ModifyPlanRequest, resp *resource.ModifyPlanResponse) {
	if m.session.walk() == nil {
		return
	}
	from := privateOf(ctx, req.Private)
	switch replacementsSecondCall := req.State.Raw.IsNull() && from.Instance != ""; {
	case req.Plan.Raw.IsNull():
		m.session.walk().Reached(ctx, walk.Block{})
	case !replacementsSecondCall:
		m.session.walk().Reached(ctx, walk.Block{Type: m.of.name(), Config: req.Config.Raw})
	}
	if req.State.Raw.IsNull() {
		m.planCreate(ctx, req.Config, from, resp)
		return
	}
	prior, ok := m.existing(ctx, req.State, from, &resp.Diagnostics)
	if !ok {
		return
	}
	if from.Instance == "" {
		from.Instance = plan.Instance(m.of.name() + " " + m.of.id(prior))
		resp.Diagnostics.Append(from.saveTo(ctx, resp.Private)...)
	}
	old := priorObject{importID: m.of.id(prior), removal: m.of.removal(prior)}
	if _, occupiesNoName := old.removal.(rules.ChangePolicy); occupiesNoName {
		old.importID = ""
	}
	step := walk.Step{
		Step: plan.Step{Action: plan.Destroy, Change: old.removal, Instance: from.Instance}, ImportID: old.importID,
		Object: draft.Object{Type: m.of.name(), Key: string(from.Instance), Existing: true},
	}
	if !req.Plan.Raw.IsNull() {
		m.session.remember(from.Instance, old)
		planned, c := m.planUpdate(ctx, req, prior, from, resp)
		if resp.Diagnostics.HasError() {
			return
		}
		if resp.RequiresReplace = c.replace; len(c.replace) > 0 {
			m.warnOfReplacement(ctx, req.Config, step, &resp.Diagnostics)
			return
		}
		step.Action, step.Change = plan.Keep, m.of.update(prior, planned)
		if c.changed {
			step.Action = plan.Update
		}
		m.of.paths().warn(&resp.Diagnostics, c.notices)
	}
	m.judge(ctx, step, &resp.Diagnostics)
}

// planUpdate keeps an imported object's own spelling if that makes the plan
// empty. Apply plans a change again, without a refresh, and must then give the
// same values even if unknown ones have turned out unchanged.
func (m *managedResource[M]) planUpdate(ctx context.Context, req resource.ModifyPlanRequest, prior M, from privateData, resp *resource.ModifyPlanResponse) (M, *comparison) {
	config, _ := m.load(ctx, req.Config, &resp.Diagnostics)
	*m.of.storeID(&config) = *m.of.storeID(&prior)
	for imported := from.Imported && m.session.wasRefreshed(from.Instance); ; imported = false {
		planned := config
		c := m.compare(ctx, prior, &planned, imported, &resp.Diagnostics)
		resp.Diagnostics.Append(m.of.save(ctx, planned, &resp.Plan)...)
		if !imported {
			return planned, c
		}
		// Not req.State, in which the framework has turned empty blocks into nulls.
		unchanged := req.Plan
		if resp.Diagnostics.Append(m.of.save(ctx, prior, &unchanged)...); resp.Plan.Raw.Equal(unchanged.Raw) {
			return planned, c
		}
	}
}

// warnOfReplacement gives the warnings now. Terraform plans a replacement
// again, as a create, and keeps only the errors of that second call.
func (m *managedResource[M]) warnOfReplacement(ctx context.Context, config tfsdk.Config, step walk.Step, diags *diag.Diagnostics) {
	planned, _ := m.load(ctx, config, diags)
	step.Action, step.Change, step.Replaces, step.DryRun = plan.Create, m.of.creation(planned), protect(step.Change, m.isProtected(planned)), true
	if verdict, err := m.session.walk().Plan(ctx, step); !m.of.paths().failed(diags, err) {
		m.of.paths().report(diags, walk.Verdict{Warnings: verdict.Warnings})
	}
}

func (m *managedResource[M]) compare(ctx context.Context, prior M, planned *M, imported bool, diags *diag.Diagnostics) *comparison {
	c := &comparison{ctx: ctx, walk: m.session.walk(), imported: imported}
	m.of.compare(c, prior, planned)
	m.of.paths().failed(diags, c.err)
	return c
}

func (m *managedResource[M]) planCreate(ctx context.Context, config tfsdk.Config, from privateData, resp *resource.ModifyPlanResponse) {
	planned, ok := m.load(ctx, config, &resp.Diagnostics)
	if !ok {
		return
	}
	old, protected := m.session.recall(from.Instance), m.isProtected(planned)
	step := walk.Step{
		Step:     plan.Step{Action: plan.Create, Change: m.of.creation(planned), Replaces: protect(old.removal, protected), Instance: from.Instance},
		ImportID: old.importID, Object: draft.Object{Type: m.of.name()}, Protected: protected,
	}
	if config.Raw.IsFullyKnown() {
		sum := sha256.Sum256([]byte(config.Raw.String()))
		step.Object.Key = hex.EncodeToString(sum[:12])
	}
	m.of.describe(&planned, m.judge(ctx, step, &resp.Diagnostics), false)
	*m.of.storeID(&planned) = types.StringUnknown()
	if engine := m.session.walk().Engine; engine != nil {
		if id, err := engine.StoreID(ctx); err == nil {
			*m.of.storeID(&planned), from.Store = stringOf(id), cmp.Or(from.Store, id)
		}
	}
	resp.Diagnostics.Append(m.of.save(ctx, planned, &resp.Plan)...)
	// If this replaces an object, Terraform passes the private data to its destroy.
	from.Protected = protected
	resp.Diagnostics.Append(from.saveTo(ctx, resp.Private)...)
}

// isProtected reports whether a model has deletion_protection = true.
func (m *managedResource[M]) isProtected(model M) bool {
	node, ok := any(&model).(interface{ protected() bool })
	return ok && node.protected()
}

func (m *managedResource[M]) judge(ctx context.Context, step walk.Step, diags *diag.Diagnostics) *tree.Node {
	verdict, err := m.session.walk().Plan(ctx, step)
	if m.of.paths().failed(diags, err) {
		return nil
	}
	m.of.paths().report(diags, verdict)
	return verdict.Node
}
