package provider_test

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/enginetest"
	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/provider"

	"github.com/hashicorp/terraform-plugin-go/tfprotov6"
	"github.com/hashicorp/terraform-plugin-go/tftypes"
)

// testFile makes the calls that Terraform 1.13 and later make to a provider
// block in a test file: it is configured once, without being validated, and
// then serves every walk of every run.
type testFile struct {
	*enginetest.World
	server  *provider.Server
	schemas *tfprotov6.GetProviderSchemaResponse
	state   map[string]instance
}

type instance struct {
	typeName string
	value    *tfprotov6.DynamicValue
	private  []byte
}

// resourceBlock has only strings, or sets of one, as arguments. One that starts with $ is unknown during validation.
type resourceBlock struct {
	address   string
	arguments map[string]string
}

func (b resourceBlock) typeName() string { return strings.Split(b.address, ".")[0] }

func newTestFile(t *testing.T) *testFile {
	t.Setenv("TMPDIR", t.TempDir())
	store := pgtest.SQLite(t)
	f := &testFile{World: enginetest.Open(t, store), server: provider.NewServer(provider.Options{ProcessPerAlias: true}), state: map[string]instance{}}
	t.Cleanup(f.server.Close)
	f.schemas = must(f.server.GetProviderSchema(t.Context(), &tfprotov6.GetProviderSchemaRequest{}))
	config := encode(f.schemas.Provider, map[string]string{"principal": admin, "store": store}, false)
	enginetest.Expect(t, "the diagnostics", len(must(f.server.ConfigureProvider(t.Context(), &tfprotov6.ConfigureProviderRequest{Config: config})).Diagnostics), 0)
	return f
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// encode gives null for nil arguments.
func encode(schema *tfprotov6.Schema, arguments map[string]string, validating bool) *tfprotov6.DynamicValue {
	object, _ := schema.ValueType().(tftypes.Object)
	if arguments == nil {
		return new(must(tfprotov6.NewDynamicValue(object, tftypes.NewValue(object, nil))))
	}
	values := map[string]tftypes.Value{}
	for name, kind := range object.AttributeTypes {
		switch text, given := arguments[name]; {
		case !given:
			values[name] = tftypes.NewValue(kind, nil)
		case validating && strings.HasPrefix(text, "$"):
			values[name] = tftypes.NewValue(kind, tftypes.UnknownValue)
		case kind.Is(tftypes.Set{}):
			values[name] = tftypes.NewValue(kind, []tftypes.Value{tftypes.NewValue(tftypes.String, text)})
		default:
			values[name] = tftypes.NewValue(kind, strings.TrimPrefix(text, "$"))
		}
	}
	return new(must(tfprotov6.NewDynamicValue(object, tftypes.NewValue(object, values))))
}

func (f *testFile) encode(typeName string, arguments map[string]string, validating bool) *tfprotov6.DynamicValue {
	return encode(f.schemas.ResourceSchemas[typeName], arguments, validating)
}

func (f *testFile) validate(b resourceBlock, validating bool) {
	must(f.server.ValidateResourceConfig(f.T.Context(), &tfprotov6.ValidateResourceConfigRequest{TypeName: b.typeName(), Config: f.encode(b.typeName(), b.arguments, validating)}))
}

// plan plans a create, no change or, for a block with no arguments, a destroy.
func (f *testFile) plan(b resourceBlock) *tfprotov6.PlanResourceChangeResponse {
	config := f.encode(b.typeName(), b.arguments, false)
	request := &tfprotov6.PlanResourceChangeRequest{TypeName: b.typeName(), Config: config, ProposedNewState: config, PriorState: f.encode(b.typeName(), nil, false)}
	if prior, exists := f.state[b.address]; exists {
		must(f.server.ReadResource(f.T.Context(), &tfprotov6.ReadResourceRequest{TypeName: prior.typeName, CurrentState: prior.value, Private: prior.private}))
		request.PriorState, request.PriorPrivate = prior.value, prior.private
	}
	if b.arguments != nil {
		f.validate(b, false)
	}
	return must(f.server.PlanResourceChange(f.T.Context(), request))
}

func describe(diagnostics []*tfprotov6.Diagnostic) (text string) {
	for _, d := range diagnostics {
		text += fmt.Sprintf("%s: %s; ", d.Severity, d.Summary)
	}
	return text
}

// run returns what the plan said. Destroys come last, the order in which most can go wrong.
func (f *testFile) run(apply bool, blocks ...resourceBlock) (said string) {
	orphans := maps.Clone(f.state)
	for _, b := range blocks {
		f.validate(b, true)
		delete(orphans, b.address)
	}
	for address := range orphans {
		blocks = append(blocks, resourceBlock{address: address})
	}
	for _, b := range blocks {
		said += describe(f.plan(b).Diagnostics)
	}
	for _, b := range blocks {
		if _, exists := f.state[b.address]; apply && exists == (b.arguments == nil) {
			f.apply(b)
		}
	}
	return said
}

func (f *testFile) apply(b resourceBlock) {
	config, null := f.encode(b.typeName(), b.arguments, false), f.encode(b.typeName(), nil, false)
	request := &tfprotov6.ApplyResourceChangeRequest{TypeName: b.typeName(), Config: config, PriorState: null, PlannedState: null}
	var said string
	if prior, exists := f.state[b.address]; exists {
		request.PriorState, request.PlannedPrivate = prior.value, prior.private
	} else {
		again := f.plan(b)
		request.PlannedState, request.PlannedPrivate, said = again.PlannedState, again.PlannedPrivate, describe(again.Diagnostics)
	}
	applied := must(f.server.ApplyResourceChange(f.T.Context(), request))
	if said += describe(applied.Diagnostics); strings.Contains(said, "ERROR") {
		f.T.Fatalf("applying %s gives %s", b.address, said)
	}
	if f.state[b.address] = (instance{b.typeName(), applied.NewState, applied.Private}); b.arguments == nil {
		delete(f.state, b.address)
	}
}

var organizationBlock = resourceBlock{"hierarchy_organization.o", map[string]string{"domain": "example.com"}}

func folderBlock(label, parent, name string) resourceBlock {
	return resourceBlock{"hierarchy_folder." + label, map[string]string{"parent": "$" + parent, "display_name": name}}
}

func viewerBlock(label string) resourceBlock {
	return resourceBlock{"hierarchy_folder_iam_member." + label, map[string]string{"folder": "$" + engineering, "role": role("folderViewer"), "member": ann}}
}

func TestLongLivedProviderForgetsEachApply(t *testing.T) {
	f, base := newTestFile(t), []resourceBlock{organizationBlock, folderBlock("e", orgName, "Engineering")}
	enginetest.Expect(t, "the first plan", f.run(true, append(base, viewerBlock("first"))...), "")
	enginetest.Expect(t, "the plan of a renamed block", f.run(true, append(base, viewerBlock("second"))...), "")
	enginetest.Expect(t, "whether the grant is kept", f.AnnHolds(iam.FoldersGet, engineering), true)
	enginetest.Expect(t, "the last plan", f.run(true, base...), "")
	enginetest.Expect(t, "whether the revoked grant is kept", f.AnnHolds(iam.FoldersGet, engineering), false)
}

func TestLongLivedProviderChecksEveryPlanOnItsOwn(t *testing.T) {
	f, first := newTestFile(t), folderBlock("e", orgName, "Engineering")
	enginetest.Expect(t, "a plan", f.run(false, organizationBlock, first), "")
	enginetest.Expect(t, "the same again", f.run(false, organizationBlock, first), "")
	enginetest.Expect(t, "a plan that counts on the last one", f.run(false, folderBlock("t", engineering, "Team")), "ERROR: "+engineering+" does not exist; ")
	enginetest.Expect(t, "the plan of an apply", f.run(true, organizationBlock, first), "")
	enginetest.Expect(t, "a bad plan after it", f.run(false, organizationBlock, first, folderBlock("lost", "folders/999999", "Nowhere")), "ERROR: folders/999999 does not exist; ")
	enginetest.Expect(t, "a plan that builds on itself", f.run(false, organizationBlock, first, folderBlock("f", orgName, "Finance"), folderBlock("t", finance, "Team")), "")
}

func TestLongLivedProviderSaysWhenItChecksLess(t *testing.T) {
	f, twins := newTestFile(t), []resourceBlock{organizationBlock, folderBlock("a", orgName, "Twin"), folderBlock("b", orgName, "Twin")}
	if said := f.run(false, twins...); !strings.HasPrefix(said, "ERROR: ") {
		t.Errorf("two creates alike, with which no apply could begin, give %q", said)
	}
	f.run(true, organizationBlock)
	enginetest.Expect(t, "a plan with two creates alike", f.run(false, twins...), "WARNING: The plan checked less than usual; ")
}

func bindingBlock(label string, member string) resourceBlock {
	return resourceBlock{"hierarchy_folder_iam_binding." + label, map[string]string{"folder": "$" + engineering, "role": role("folderViewer"), "members": member}}
}

func TestLongLivedProviderRefusesCompetitorsInEitherOrder(t *testing.T) {
	base, binding, member := []resourceBlock{organizationBlock, folderBlock("e", orgName, "Engineering")}, bindingBlock("b", admin), viewerBlock("m")
	for _, pair := range [][]resourceBlock{{binding, member}, {member, binding}} {
		f := newTestFile(t)
		f.run(true, append(base, binding)...)
		enginetest.Expect(t, "the plan", f.run(false, append(base, pair...)...), "ERROR: A binding on "+engineering+" omits "+ann+"; ")
	}
}

func TestLongLivedProviderDoesNotRefuseParallelRunsForEachOther(t *testing.T) {
	f, folder := newTestFile(t), folderBlock("e", orgName, "Engineering")
	interleaved := []resourceBlock{organizationBlock, organizationBlock, folder, folder, bindingBlock("b", admin), bindingBlock("b", ann)}
	if said := f.run(false, interleaved...); strings.Contains(said, "ERROR") || !strings.Contains(said, "checked less") {
		t.Errorf("the plans give %q", said)
	}
}

// Terraform validates a resource that a test overrides, and never plans it.
func TestLongLivedProviderDoesNotTakeAnOverrideForANewRun(t *testing.T) {
	f, removed := newTestFile(t), folderBlock("r", orgName, "Finance")
	f.run(true, organizationBlock, removed)
	parent, overridden, child := folderBlock("e", orgName, "Engineering"), folderBlock("x", orgName, "Overridden"), folderBlock("t", engineering, "Team")
	for _, b := range []resourceBlock{organizationBlock, parent, overridden, child} {
		f.validate(b, true)
	}
	f.plan(organizationBlock)
	f.plan(parent)
	f.validate(overridden, false)
	f.plan(resourceBlock{address: removed.address})
	enginetest.Expect(t, "the plan", describe(f.plan(child).Diagnostics), "")
}
