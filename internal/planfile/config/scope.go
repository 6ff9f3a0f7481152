package config

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/convert"
)

// Evaluator works out the values of expressions, each only when it is asked for.
// What it cannot work out is unknown. It is for one goroutine.
type Evaluator struct {
	config *Configuration
	meter  *Meter
	// variables are the plan's, and instances gives the values of a resource's instances.
	variables map[string]cty.Value
	instances func(*Scope, *Block) map[Key]cty.Value
	partial   bool

	root    *Scope
	context *hcl.EvalContext
	depth   int
}

// Inputs are the values that the plan knows.
type Inputs struct {
	Variables map[string]cty.Value
	Instances func(*Scope, *Block) map[Key]cty.Value
	// Partial is true if some instances may be left out.
	Partial bool
}

// NewEvaluator returns an evaluator that charges a meter.
func NewEvaluator(config *Configuration, inputs Inputs, meter *Meter) *Evaluator {
	e := &Evaluator{config: config, meter: meter, variables: inputs.Variables, instances: inputs.Instances, partial: inputs.Partial}
	e.root = &Scope{evaluator: e, Module: config.Root}
	e.context = &hcl.EvalContext{Variables: map[string]cty.Value{meterVariable: cty.CapsuleVal(meterType, meter)}, Functions: e.functions()}
	return e
}

// Scope is an instance of a module.
type Scope struct {
	Module *Module
	Path   Path

	evaluator *Evaluator
	parent    *Scope
	children  map[PathStep]*Scope
	known     map[memoKey]cty.Value
}

type memoKey struct {
	subject      Subject
	name, detail string
}

// At returns the scope at the end of a path, or nil if the configuration has no such module.
func (e *Evaluator) At(path Path) *Scope {
	s := e.root
	for i := 0; s != nil && i < len(path); i++ {
		s = s.child(path[i])
	}
	return s
}

func (s *Scope) child(step PathStep) *Scope {
	call := s.Module.Calls[step.Name]
	if call != nil && s.children[step] == nil {
		if s.children == nil {
			s.children = map[PathStep]*Scope{}
		}
		s.children[step] = &Scope{Module: call.Module, Path: append(slices.Clip(s.Path), step), evaluator: s.evaluator, parent: s}
	}
	return s.children[step]
}

func (s *Scope) memo(key memoKey, compute func() cty.Value) cty.Value {
	const overhead = 20
	e := s.evaluator
	if value, known := s.known[key]; known {
		return value
	}
	if s.known == nil {
		s.known = map[memoKey]cty.Value{}
	}
	if s.known[key] = cty.DynamicVal; e.depth < maxRecursion && e.meter.charge(overhead) { // A cycle ends here.
		e.depth++
		s.known[key] = e.meter.admit(compute())
		e.depth--
	}
	return s.known[key]
}

// Instance is an instance of a block, in which each and count have values.
type Instance struct {
	*Scope
	Block *Block
	Key   Key

	iterators map[string]cty.Value
}

// Argument is null for one that is not set.
func (in Instance) Argument(name string) cty.Value {
	if e := in.Block.Arguments[name]; e != nil {
		return in.evaluate(e)
	}
	return null
}

// Nested returns the nested blocks of a type, dynamic ones expanded, as a tuple of objects.
func (in Instance) Nested(name string) cty.Value {
	if !in.Module.HasSource {
		return cty.DynamicVal
	}
	return in.expand(in.Block, name)
}

func (in Instance) expand(outer *Block, name string) cty.Value {
	var objects []cty.Value
	add := func(in Instance, block *Block) {
		attributes := map[string]cty.Value{}
		for name, e := range Sorted(block.Arguments) {
			attributes[name] = in.evaluate(e)
		}
		for _, inner := range block.nested {
			if _, done := attributes[inner.Name]; !done {
				attributes[inner.Name] = in.expand(block, inner.Name)
			}
		}
		objects = append(objects, cty.ObjectVal(attributes))
	}
	for _, block := range outer.nested {
		if block.Name != name {
			continue
		}
		if block.ForEach == nil {
			add(in, block)
			continue
		}
		all := in.evaluate(block.ForEach)
		if !all.IsKnown() || all.IsNull() || !all.CanIterateElements() || !all.Length().IsKnown() {
			return cty.DynamicVal
		}
		for elements := all.ElementIterator(); elements.Next() && in.evaluator.meter.charge(1); {
			key, value := elements.Element()
			inner := in
			inner.iterators = map[string]cty.Value{}
			maps.Copy(inner.iterators, in.iterators)
			inner.iterators[block.iterator] = cty.ObjectVal(map[string]cty.Value{"key": key, "value": value})
			add(inner, block)
		}
	}
	return in.evaluator.meter.admit(cty.TupleVal(objects))
}

func (in Instance) evaluate(e *Expression) cty.Value {
	const overhead = 10
	evaluator := in.evaluator
	switch {
	case e.constant != nil:
		return *e.constant
	case e.syntax == nil || !evaluator.meter.charge(overhead+len(e.References)):
		return cty.DynamicVal
	case !e.prepared:
		e.called, e.prepared = prepare(e.syntax), true
	}
	ctx := evaluator.context.NewChild()
	ctx.Variables = in.variablesFor(e)
	evaluator.allowFor(e.called)
	value, problems := e.syntax.Value(ctx)
	if problems.HasErrors() {
		return cty.DynamicVal
	}
	return evaluator.meter.admit(value)
}

// namespace is an object, such as var, with only the attributes that an expression refers to.
type namespace struct {
	value   *cty.Value
	members map[string]*namespace
}

func (n *namespace) set(value cty.Value, path ...string) {
	for _, name := range path {
		if n.members[name] == nil {
			if n.members == nil {
				n.members = map[string]*namespace{}
			}
			n.members[name] = &namespace{}
		}
		n = n.members[name]
	}
	n.value = &value
}

func (n *namespace) attributes() map[string]cty.Value {
	attributes := make(map[string]cty.Value, len(n.members))
	for name, member := range n.members {
		if member.value != nil {
			attributes[name] = *member.value
		} else {
			attributes[name] = cty.ObjectVal(member.attributes())
		}
	}
	return attributes
}

func (in Instance) variablesFor(e *Expression) map[string]cty.Value {
	var all namespace
	outputs := map[string][]string{}
	for _, traversal := range e.References {
		root, ref := nameAt(traversal, 0), Resolve(traversal)
		switch iterator, isIterator := in.iterators[root]; {
		case isIterator:
			all.set(iterator, root)
		case nameAt(traversal, 1) == "" || root == "resource":
			all.set(cty.DynamicVal, root)
		case ref.Subject == Variable:
			all.set(in.variable(ref.Name), root, ref.Name)
		case ref.Subject == Local:
			all.set(in.local(ref.Name), root, ref.Name)
		case ref.Subject == ModuleCall:
			outputs[ref.Name] = append(outputs[ref.Name], ref.Attribute)
		case ref.Subject == Resource:
			all.set(in.resource(ref.Name), strings.Split(ref.Name, ".")...)
		default:
			all.set(in.builtin(root+"."+ref.Name), root, ref.Name)
		}
	}
	for name, wanted := range Sorted(outputs) {
		slices.Sort(wanted)
		all.set(in.call(name, slices.Compact(wanted)), "module", name)
	}
	return all.attributes()
}

func (in Instance) builtin(name string) cty.Value {
	switch name {
	case "each.key", "count.index":
		return in.Key.value()
	case "each.value":
		all := in.repetition(in.Block)
		if text, ok := Text(in.Key.value()); ok && hasAttribute(all, text) {
			return Attribute(all, text)
		} else if all.Type().IsSetType() {
			return in.Key.value()
		}
	case "path.module":
		return cty.StringVal(filepath.ToSlash(in.Module.dir))
	case "path.root":
		return cty.StringVal(".")
	case "path.cwd":
		if dir, err := filepath.Abs(in.evaluator.config.dir); err == nil {
			return cty.StringVal(filepath.ToSlash(dir))
		}
	}
	return cty.DynamicVal
}

func (s *Scope) local(name string) cty.Value {
	return s.memo(memoKey{subject: Local, name: name}, func() cty.Value {
		if e := s.Module.Locals[name]; e != nil {
			return Instance{Scope: s}.evaluate(e)
		}
		return cty.DynamicVal
	})
}

// caller is the instance of the module block that makes a scope.
func (s *Scope) caller() Instance {
	return Instance{Scope: s.parent, Block: s.Module.Call, Key: s.Path[len(s.Path)-1].Key}
}

func (s *Scope) variable(name string) cty.Value {
	return s.memo(memoKey{subject: Variable, name: name}, func() cty.Value {
		declared := s.Module.variables[name]
		value, given := s.evaluator.variables[name]
		if s.parent != nil {
			value, given = s.caller().Argument(name), s.Module.Call.Arguments[name] != nil
		}
		if declared.kind == cty.NilType || !given && (s.parent == nil || declared.fallback == nil) {
			return cty.DynamicVal
		}
		if !given || value.IsNull() && declared.nullIsUnset && declared.fallback != nil {
			value = Instance{Scope: s}.evaluate(declared.fallback)
		}
		if declared.defaults != nil && !value.IsNull() {
			value = declared.defaults.Apply(value)
		}
		converted, err := convert.Convert(value, declared.kind)
		if err != nil {
			return cty.DynamicVal
		}
		return converted
	})
}
