package planfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/zclconf/go-cty/cty"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/plan/check"
	"terraform-provider-hierarchy/internal/planfile/config"
)

// Options say how to read a plan.
type Options struct {
	// Dir is the configuration's folder.
	Dir string
	// Principal acts where a provider configuration names none. It may be empty.
	Principal iam.Member
}

// Translate puts a plan in the engine's terms.
func Translate(d *Document, options Options) (*check.Plan, error) {
	all, err := listInstances(d)
	if err != nil {
		return nil, err
	}
	p := &check.Plan{
		NotJudged: map[string]int{}, StandIns: map[tree.Number]check.Address{},
		Partial: d.Complete != nil && !*d.Complete || d.Complete == nil && all.untouched,
	}
	if p.Partial {
		caution(p, "The plan is partial", "It was made with -target, or leaves changes for later. What it leaves out is not judged, nor are conflicts with that.")
	}
	giveStandIns(all, p)
	r := resolveWith(d, all, options.Dir, p)
	state := d.readState(options.Dir)
	if p.Order, err = buildOrder(r.config, all, state); err != nil {
		return nil, err
	}
	actors := newActors(r, state, options.Principal)
	for _, in := range all.changed {
		if kind := typeOf(in); kind != nil {
			resource, err := r.translate(in, kind)
			if err != nil {
				return nil, err
			}
			resource.Alias, resource.Principal = actors.of(in)
			warnOfNoParent(resource)
			p.Resources = append(p.Resources, resource)
		} else if in.Mode == "managed" && !in.does(noOp) {
			p.NotJudged[in.Type]++
		}
	}
	for _, drift := range d.Drift {
		if kind := typeOf(&instance{identity: drift.identity}); kind != nil && drift.does(destroy) {
			if _, gone := kind.describe(&arguments{value: config.Decode(drift.Change.Before, nil)}); gone != (check.Snapshot{}) {
				p.Gone = append(p.Gone, gone)
			}
		}
	}
	if r.meter.Exhausted() {
		caution(p, "The configuration takes too much work to evaluate", "Evaluation was stopped, and what it had not worked out is unknown.")
	}
	for _, name := range r.config.SensitiveVariables {
		all.noteSecret(config.Decode(d.Variables[name].Value, nil), false)
	}
	p.Sensitive = all.sensitive
	return p, nil
}

func caution(p *check.Plan, summary, detail string) {
	p.Findings = append(p.Findings, check.Finding{Kind: check.KindCaution, Summary: summary, Detail: detail})
}

func giveStandIns(all *instances, p *check.Plan) {
	for _, in := range all.changed {
		attribute, makesNode := numberAttributes[in.Type]
		if !makesNode || typeOf(in) == nil || !in.does(create) {
			continue
		}
		if after := (&arguments{value: config.Decode(in.change.Change.After, nil)}); after.planned(attribute) == "" {
			in.standIn = len(p.StandIns) + 1
			p.StandIns[check.StandIn(in.standIn)] = in.change.Address
		}
	}
}

// resolveWith uses the source in a folder if that is the plan's, and says if it is not.
func resolveWith(d *Document, all *instances, dir string, p *check.Plan) *resolver {
	const jsonAlone = " Only what the plan's JSON makes certain is judged."
	if d.Configuration == nil {
		caution(p, "The plan holds no configuration", "Dependencies and unknown values cannot be worked out."+jsonAlone)
		return newResolver(d, all, config.FromOutline(&config.Outline{}), p.Partial)
	}
	tofu := slices.ContainsFunc(d.Changes, func(c resourceChange) bool { return strings.Contains(c.ProviderName, "opentofu") })
	source, err := config.Load(d.Configuration, config.Source{Dir: dir, Saved: d.saved, OpenTofu: tofu})
	if err == nil {
		r := newResolver(d, all, source, p.Partial)
		if err = r.findMismatch(); err == nil {
			if source.Unread != nil {
				caution(p, "The source of some modules cannot be read", "Run terraform init in the configuration's folder. For these, only what the plan's JSON makes certain is judged:"+rules.Bullets(source.Unread))
			}
			return r
		}
	}
	if errors.Is(err, config.ErrNoConfiguration) {
		caution(p, "There is no configuration in "+iam.Quote(dir), "Name its folder with --dir."+jsonAlone)
	} else {
		caution(p, "The configuration in "+iam.Quote(dir)+" is not the plan's", fmt.Sprintf("It is not used, because %s.%s", err, jsonAlone))
	}
	return newResolver(d, all, config.FromOutline(d.Configuration), p.Partial)
}

func (r *resolver) translate(in *instance, kind resourceType) (*check.Resource, error) {
	change := &in.change.Change
	t := &translation{
		Resource: &check.Resource{Address: in.change.Address, Block: check.Address(in.block), Google: strings.HasPrefix(in.Type, "google_")},
		before:   &arguments{value: config.Decode(change.Before, nil)},
		after: &arguments{
			value: config.Decode(change.After, change.AfterUnknown), resolved: map[string]cty.Value{},
			resolve: func(name string, planned cty.Value) cty.Value { return r.resolve(in, name, planned) },
		},
	}
	existed := !slices.Equal(change.Actions, []check.Action{create})
	if existed && !t.before.value.Type().IsObjectType() || in.remains() && !t.after.value.Type().IsObjectType() {
		return nil, fmt.Errorf("%s lacks its values before or after the change, or they are larger than the limit of %d MiB", iam.Quote(t.Address), config.MaxValueBytes>>20)
	}
	if in.change.Deposed != "" {
		t.Address += check.Address(" (deposed " + in.change.Deposed + ")")
	}
	if block, found := r.primary.blockOf(in); found {
		t.Location = check.Location{File: block.Block.File, Line: block.Block.Line}
	}
	t.HasSensitive = bytes.Contains(change.AfterSensitive, []byte("true")) || bytes.Contains(change.BeforeSensitive, []byte("true"))
	if !in.does(noOp) {
		t.Actions = change.Actions
	}
	if t.StoreID = store.ID(cmp.Or(t.after.planned("store_id"), t.before.planned("store_id"))); in.standIn > 0 {
		t.standIn = check.StandIn(in.standIn)
	}
	if existed {
		if t.describePrior(kind, in); strings.TrimPrefix(string(t.Subject), "projects/") == "" {
			return nil, fmt.Errorf("%s lacks its values before the change", iam.Quote(t.Address))
		}
	}
	if in.does(destroy) {
		t.Destroy = &check.Step{Vertex: in.destroy, Calls: kind.destroy(t)}
	}
	if in.does(create) {
		t.Apply = &check.Step{Vertex: in.apply, Calls: kind.create(t)}
	} else if in.does(update) {
		t.Apply = &check.Step{Vertex: in.apply, Calls: kind.update(t)}
	}
	if t.Apply != nil {
		t.Apply.Unknown = t.after.unknown
	}
	if in.remains() && t.Kind != "" {
		for _, permission := range kind.permissions(t.Kind) {
			t.Manage = append(t.Manage, rules.Need{Permission: permission, Resource: t.Subject})
		}
	}
	return t.Resource, nil
}

func (t *translation) describePrior(kind resourceType, in *instance) {
	subject, prior := kind.describe(t.before)
	t.prior, t.Prior = subject, &prior
	if t.on(subject); subject.kind != "" && !in.does(forget) {
		t.Refresh = use(kind.permissions(subject.kind)[0], subject.name, "refresh "+string(t.Address))
	}
	if in.does(noOp) {
		t.Declares = prior.Part
	}
}
