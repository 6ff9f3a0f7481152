package planfile

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/zclconf/go-cty/cty"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/plan/check"
	"terraform-provider-hierarchy/internal/planfile/config"
)

// instance is an object of the plan or of its prior state.
type instance struct {
	identity
	path config.Path
	key  config.Key
	// block is the block's address, and scope that of the module's instance.
	block, scope string
	// change is nil for one that only the state has, and values then holds it.
	change *resourceChange
	values json.RawMessage
	// dependsOn is nil for an object that is not in the state.
	dependsOn []string
	// standIn counts from 1 the new nodes whose numbers are not known.
	standIn int
	// destroy and apply are the vertices of the steps that it has.
	destroy, apply check.Vertex
}

func (id identity) inModule() string {
	if id.Mode == "managed" {
		return id.Type + "." + id.Name
	}
	return id.Mode + "." + id.Type + "." + id.Name
}

func (in *instance) does(action check.Action) bool { return in.change != nil && in.change.does(action) }

// isApplied reports whether apply creates, updates or reads it.
func (in *instance) isApplied() bool { return in.does(create) || in.does(update) || in.does(read) }

// remains reports whether the configuration still has it.
func (in *instance) remains() bool { return in.change == nil || in.isApplied() || in.does(noOp) }

// blockInScope is a resource block in one instance of its module.
type blockInScope struct{ scope, name string }

// instances are all the objects of a plan.
type instances struct {
	// changed are in the plan's order, no-ops included.
	changed []*instance
	// current leaves out the deposed.
	current map[blockInScope]map[config.Key]*instance
	paths   map[string]config.Path
	// sensitive are the values that the plan marks so.
	sensitive []string
	// untouched is true if the state has a resource of which the plan says nothing.
	untouched bool
}

func (all *instances) newInstance(id identity, moduleAddress string) (*instance, error) {
	path, known := all.paths[moduleAddress]
	if !known {
		var err error
		if path, err = config.ParsePath(moduleAddress); err != nil {
			return nil, fmt.Errorf("%s: %w", iam.Quote(moduleAddress), err)
		}
		all.paths[moduleAddress] = path
	}
	key, _ := config.KeyOf(config.Decode(id.Index, nil))
	return &instance{identity: id, path: path, key: key, block: path.Prefix() + id.inModule(), scope: path.String()}, nil
}

func (all *instances) find(in *instance) *instance {
	return all.current[blockInScope{in.scope, in.inModule()}][in.key]
}

func (all *instances) add(in *instance) {
	block := blockInScope{in.scope, in.inModule()}
	if all.current[block] == nil {
		all.current[block] = map[config.Key]*instance{}
	}
	all.current[block][in.key] = in
}

func listInstances(d *Document) (*instances, error) {
	all := &instances{current: map[blockInScope]map[config.Key]*instance{}, paths: map[string]config.Path{}}
	for i := range d.Changes {
		change := &d.Changes[i]
		in, err := all.newInstance(change.identity, change.ModuleAddress)
		if err != nil {
			return nil, err
		}
		if in.change, all.changed = change, append(all.changed, in); change.Deposed == "" {
			all.add(in)
		}
		all.noteSensitive(change.Change.Before, change.Change.BeforeSensitive, typeOf(in) != nil)
		all.noteSensitive(change.Change.After, change.Change.AfterSensitive, typeOf(in) != nil)
	}
	if err := all.addState(&d.PriorState.Values.Root); err != nil {
		return nil, err
	}
	for _, in := range all.changed {
		if current := all.find(in); in.change.Deposed != "" && current != nil {
			in.dependsOn = current.dependsOn
		}
	}
	return all, nil
}

func (all *instances) addState(module *stateModule) error {
	for _, resource := range module.Resources {
		in, err := all.newInstance(resource.identity, module.Address)
		if err != nil {
			return err
		}
		if resource.Deposed != "" {
			continue
		}
		if planned := all.find(in); planned != nil {
			in = planned
		} else {
			in.values, all.untouched = resource.Values, all.untouched || in.Mode == "managed"
			all.add(in)
			all.noteSensitive(resource.Values, resource.Sensitive, false)
		}
		in.dependsOn = append([]string{}, resource.DependsOn...)
	}
	for i := range module.Children {
		if err := all.addState(&module.Children[i]); err != nil {
			return err
		}
	}
	return nil
}

func (all *instances) noteSensitive(value, marks json.RawMessage, judged bool) {
	if bytes.Contains(marks, []byte("true")) {
		all.noteMarked(config.Decode(value, nil), config.Decode(marks, nil), judged)
	}
}

func (all *instances) noteMarked(value, marks cty.Value, judged bool) {
	switch {
	case marks.RawEquals(cty.True):
		all.noteSecret(value, judged)
	case marks.Type().IsObjectType():
		for name := range marks.Type().AttributeTypes() {
			all.noteMarked(config.Attribute(value, name), marks.GetAttr(name), judged)
		}
	default:
		values := config.Elements(value)
		for i, mark := range config.Elements(marks) {
			if i < len(values) {
				all.noteMarked(values[i], mark, judged)
			}
		}
	}
}

// noteSecret notes each string in a value, and those in a policy that is written as JSON.
// Outside a judged resource, a short word such as "prod" would only hide what merely equals it.
func (all *instances) noteSecret(value cty.Value, judged bool) {
	const leastLong = 8
	if text, ok := config.Text(value); ok && value.Type() != cty.Bool {
		if judged || len(text) >= leastLong || strings.Contains(text, "@") {
			all.sensitive = append(all.sensitive, text)
		}
		if !strings.HasPrefix(strings.TrimSpace(text), "{") {
			return
		}
		value = config.Attribute(config.Decode([]byte(text), nil), "bindings")
	}
	for _, element := range config.Elements(value) {
		all.noteSecret(element, judged)
	}
}
