package planfile

import (
	"bytes"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/zclconf/go-cty/cty"

	"terraform-provider-hierarchy/internal/plan/check"
	"terraform-provider-hierarchy/internal/planfile/config"
)

// resolver works out the values that a plan does not know.
//
// Each new node gets a number that stands in for its own. An expression could
// make something of the digits themselves, so all is evaluated a second time
// with other stand-ins, and a value counts only if the two agree.
type resolver struct {
	*instances
	config           *config.Configuration
	meter            *config.Meter
	primary, control *evaluation
}

// evaluation is the plan's values under one choice of stand-ins.
type evaluation struct {
	*config.Evaluator
	all     *instances
	standIn func(n int) string
	values  map[*instance]cty.Value
}

// The control's stand-ins differ from the others in their digits, their length and their order.
const lastControlStandIn = 81_000_000_000_000_000

var (
	controlStandIn = regexp.MustCompile(`8099999\d{10}`)
	anyStandIn     = regexp.MustCompile(`9000000\d{11}|` + controlStandIn.String())
	ownNames       = []string{"display_name", "name", "project_id", "role_id", "title", "description", "domain"}
)

func newResolver(d *Document, all *instances, configuration *config.Configuration, partial bool) *resolver {
	r := &resolver{instances: all, config: configuration, meter: config.NewMeter()}
	variables := map[string]cty.Value{}
	for name, variable := range d.Variables {
		variables[name] = config.Decode(variable.Value, nil)
	}
	begin := func(standIn func(int) string) *evaluation {
		e := &evaluation{all: all, standIn: standIn, values: map[*instance]cty.Value{}}
		e.Evaluator = config.NewEvaluator(configuration, config.Inputs{Variables: variables, Instances: e.instancesOf, Partial: partial}, r.meter)
		return e
	}
	r.primary = begin(func(n int) string { return string(check.StandIn(n)) })
	r.control = begin(func(n int) string { return strconv.FormatInt(lastControlStandIn-int64(n), 10) })
	return r
}

// resolve returns an argument that the plan does not know all of, as far as it can be worked out.
func (r *resolver) resolve(in *instance, name string, planned cty.Value) cty.Value {
	value := r.primary.argument(in, name)
	if !value.IsKnown() {
		return planned
	}
	translated := fingerprint(r.control.argument(in, name), func(text string) string {
		return controlStandIn.ReplaceAllStringFunc(text, func(number string) string {
			n, _ := strconv.ParseInt(number, 10, 64)
			return string(check.StandIn(int(lastControlStandIn - n)))
		})
	})
	if r.meter.Exhausted() || translated != fingerprint(value, func(text string) string { return text }) {
		return planned
	}
	if marks := in.change.Change.AfterSensitive; bytes.Contains(marks, []byte("true")) {
		r.noteMarked(value, config.Attribute(config.Decode(marks, nil), name), true)
	}
	return value
}

// fingerprint is equal for values that are equal but for the order of their elements.
func fingerprint(value cty.Value, translate func(string) string) string {
	if text, ok := config.Text(value); ok {
		return strconv.Quote(translate(text))
	}
	var parts []string
	for _, element := range config.Elements(value) {
		parts = append(parts, fingerprint(element, translate))
	}
	slices.Sort(parts)
	return fmt.Sprint(value.IsKnown(), parts)
}

// blockOf is false if the configuration lacks the instance's block.
func (e *evaluation) blockOf(in *instance) (config.Instance, bool) {
	scope := e.At(in.path)
	if scope == nil {
		return config.Instance{}, false
	}
	block := scope.Module.Resources[in.inModule()]
	return config.Instance{Scope: scope, Block: block, Key: in.key}, block != nil
}

func (e *evaluation) argument(in *instance, name string) cty.Value {
	block, found := e.blockOf(in)
	switch {
	case !found:
		return cty.DynamicVal
	case name == "condition" || name == "binding":
		return block.Nested(name)
	case block.Block.Arguments[name] == nil && name == "project":
		return cty.DynamicVal // It is the provider's default.
	}
	if value := block.Argument(name); value.IsKnown() {
		// Whether a name is valid, and free, turns on the real digits.
		if text, _ := config.Text(value); slices.Contains(ownNames, name) && anyStandIn.MatchString(text) {
			return cty.DynamicVal
		}
		return value
	}
	return e.follow(block, name)
}

// follow is for want of the source. It takes an argument for what it refers to only where it could be nothing else.
func (e *evaluation) follow(block config.Instance, name string) cty.Value {
	to, found := block.Follow(name)
	if !found || to.Variable != nil {
		return cty.DynamicVal
	}
	other := e.all.current[blockInScope{to.Path.String(), to.Block.Name}][to.Key]
	if other == nil {
		return cty.DynamicVal
	}
	is := func(text string, choices ...string) bool { return slices.Contains(choices, text) }
	kind, value := strings.TrimPrefix(strings.TrimPrefix(other.Type, "google_"), "hierarchy_"), e.valueOf(other)
	switch {
	case kind == "folder" && is(name, "parent", "folder", "folder_id") && is(to.Attribute, "id", "name", "folder_id"),
		kind == "organization" && is(name, "parent", "org_id") && is(to.Attribute, "id", "name", "org_id"),
		kind == "project" && is(name, "parent", "project") && is(to.Attribute, "id", "number"),
		strings.HasSuffix(kind, "custom_role") && name == "role" && is(to.Attribute, "id", "name"):
		return config.Attribute(value, "id")
	case kind == "folder" && is(name, "parent", "folder", "folder_id") && to.Attribute == "parent",
		other.Type == "google_iam_policy" && name == "policy_data" && to.Attribute == name:
		return config.Attribute(value, to.Attribute)
	default:
		return cty.DynamicVal
	}
}

func (e *evaluation) instancesOf(scope *config.Scope, block *config.Block) map[config.Key]cty.Value {
	values := map[config.Key]cty.Value{}
	for key, in := range e.all.current[blockInScope{scope.Path.String(), block.Name}] {
		if in.remains() {
			values[key] = e.valueOf(in)
		}
	}
	return values
}

// valueOf is an object as it will be, with what apply will compute filled in where that can be told.
func (e *evaluation) valueOf(in *instance) cty.Value {
	if in.change == nil {
		return config.Decode(in.values, nil)
	}
	value, known := e.values[in]
	if known {
		return value
	}
	value = config.Decode(in.change.Change.After, in.change.Change.AfterUnknown)
	if e.values[in] = value; in.isApplied() && value.Type().IsObjectType() && value.LengthInt() > 0 {
		attributes := value.AsValueMap()
		computed{e, in, attributes}.fillIn()
		e.values[in] = cty.ObjectVal(attributes)
	}
	return e.values[in]
}

// findMismatch looks for a sign that the source is not the plan's: an instance
// that it would not make, or an argument of a new object with another value.
func (r *resolver) findMismatch() error {
	keys := map[blockInScope]map[config.Key]bool{}
	makes := func(scope *config.Scope, block *config.Block, key config.Key) bool {
		id := blockInScope{scope.Path.String(), block.Name}
		if _, listed := keys[id]; !listed {
			if keys[id] = nil; scope.Module.HasSource {
				if all, known := scope.Keys(block); known {
					keys[id] = map[config.Key]bool{}
					for _, key := range all {
						keys[id][key] = true
					}
				}
			}
		}
		return keys[id] == nil || keys[id][key]
	}
	for _, in := range r.changed {
		block, found := r.primary.blockOf(in)
		if !found || !in.isApplied() || typeOf(in) == nil {
			continue
		}
		for i, step := range in.path {
			if caller := r.primary.At(in.path[:i]); !makes(caller, caller.Module.Calls[step.Name], step.Key) {
				return config.Mismatch("it does not make " + in.change.ModuleAddress)
			}
		}
		if !makes(block.Scope, block.Block, in.key) {
			return config.Mismatch("it does not make " + string(in.change.Address))
		}
		if !in.does(create) || !block.Module.HasSource {
			continue // The others may have ignore_changes.
		}
		after := config.Decode(in.change.Change.After, nil)
		for _, name := range []string{"parent", "folder", "folder_id", "org_id", "project", "project_id", "display_name", "role", "role_id", "member"} {
			planned, _ := config.Text(config.Attribute(after, name))
			if planned == "" {
				continue
			}
			if written, _ := config.Text(block.Argument(name)); written != "" && !strings.EqualFold(path.Base(written), path.Base(planned)) {
				return config.Mismatch(fmt.Sprintf("it gives the %s of %s another value", name, in.change.Address))
			}
		}
	}
	return nil
}
