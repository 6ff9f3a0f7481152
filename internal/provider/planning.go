package provider

import (
	"context"
	"crypto/sha256"
	"encoding/hex"

	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/resource"
	"github.com/hashicorp/terraform-plugin-framework/tfsdk"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/draft"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// ModifyPlan works out an object's plan from its configuration, and puts it to the backend as a step.
func (m *managed[M]) ModifyPlan(ctx context.Context, req resource.ModifyPlanRequest, resp *resource.ModifyPlanResponse) {
	if m.session.walk() == nil {
		return
	}
	from := originOf(ctx, req.Private)
	if req.State.Raw.IsNull() {
		m.planCreate(ctx, req.Config, from, resp)
		return
	}
	prior, ok := m.existing(ctx, req.State, from, &resp.Diagnostics)
	if !ok {
		return
	}
	if from.Instance == "" {
		from.Instance = m.of.name() + " " + m.of.id(prior)
		resp.Diagnostics.Append(from.saveTo(ctx, resp.Private)...)
	}
	old := priorObject{importID: m.of.id(prior), removal: m.of.removal(prior)}
	if _, occupiesNoName := old.removal.(backend.ChangePolicy); occupiesNoName {
		old.importID = ""
	}
	step := backend.Step{
		Action: backend.Destroy, Change: old.removal, ImportID: old.importID, Instance: from.Instance,
		Object: draft.Object{Type: m.of.name(), Key: from.Instance, Existing: true},
	}
	if !req.Plan.Raw.IsNull() {
		m.session.remember(from.Instance, old)
		plan, c := m.planUpdate(ctx, req, prior, from, resp)
		if resp.Diagnostics.HasError() {
			return
		}
		if resp.RequiresReplace = c.replace; len(c.replace) > 0 {
			m.warnOfReplacement(ctx, req.Config, step, &resp.Diagnostics)
			return
		}
		step.Action, step.Change = backend.Keep, m.of.update(prior, plan)
		if c.changed {
			step.Action = backend.Update
		}
		m.of.blame().warn(&resp.Diagnostics, c.notices)
	}
	m.judge(ctx, step, &resp.Diagnostics)
}

// planUpdate keeps an imported object's own spelling if that makes the plan
// empty. Apply plans a change again, without a refresh, and must then give the
// same values even if unknown ones have turned out unchanged.
func (m *managed[M]) planUpdate(ctx context.Context, req resource.ModifyPlanRequest, prior M, from origin, resp *resource.ModifyPlanResponse) (M, *comparison) {
	config, _ := m.load(ctx, req.Config, &resp.Diagnostics)
	for imported := from.Imported && m.session.wasRefreshed(from.Instance); ; imported = false {
		plan := config
		c := m.compare(ctx, prior, &plan, imported, &resp.Diagnostics)
		resp.Diagnostics.Append(m.of.save(ctx, plan, &resp.Plan)...)
		if !imported {
			return plan, c
		}
		// Not req.State, in which the framework has turned empty blocks into nulls.
		unchanged := req.Plan
		if resp.Diagnostics.Append(m.of.save(ctx, prior, &unchanged)...); resp.Plan.Raw.Equal(unchanged.Raw) {
			return plan, c
		}
	}
}

// warnOfReplacement gives the warnings now. Terraform plans a replacement
// again, as a create, and keeps only the errors of that second call.
func (m *managed[M]) warnOfReplacement(ctx context.Context, config tfsdk.Config, step backend.Step, diags *diag.Diagnostics) {
	plan, _ := m.load(ctx, config, diags)
	step.Action, step.Change, step.Replaces, step.Rehearsal = backend.Create, m.of.creation(plan), step.Change, true
	if verdict, err := m.session.walk().Plan(ctx, step); !m.of.blame().failed(diags, err) {
		m.of.blame().warn(diags, verdict.Notices)
	}
}

func (m *managed[M]) compare(ctx context.Context, prior M, plan *M, imported bool, diags *diag.Diagnostics) *comparison {
	c := &comparison{ctx: ctx, walk: m.session.walk(), imported: imported}
	m.of.compare(c, prior, plan)
	m.of.blame().failed(diags, c.err)
	return c
}

func (m *managed[M]) planCreate(ctx context.Context, config tfsdk.Config, from origin, resp *resource.ModifyPlanResponse) {
	plan, ok := m.load(ctx, config, &resp.Diagnostics)
	if !ok {
		return
	}
	old := m.session.recall(from.Instance)
	step := backend.Step{
		Action: backend.Create, Change: m.of.creation(plan), Replaces: old.removal, ImportID: old.importID, Instance: from.Instance,
		Object: draft.Object{Type: m.of.name()},
	}
	if config.Raw.IsFullyKnown() {
		sum := sha256.Sum256([]byte(config.Raw.String()))
		step.Object.Key = hex.EncodeToString(sum[:12])
	}
	m.of.describe(&plan, m.judge(ctx, step, &resp.Diagnostics), false)
	resp.Diagnostics.Append(m.of.save(ctx, plan, &resp.Plan)...)
}

func (m *managed[M]) judge(ctx context.Context, step backend.Step, diags *diag.Diagnostics) *tree.Node {
	verdict, err := m.session.walk().Plan(ctx, step)
	if m.of.blame().failed(diags, err) {
		return nil
	}
	m.of.blame().refuse(diags, verdict.Refusals)
	m.of.blame().warn(diags, verdict.Notices)
	return verdict.Node
}
