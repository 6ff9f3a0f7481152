package config

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/convert"
)

// maxInstances is the most that one block is expanded to.
const maxInstances = 1_000_000

// repetition is the value of a block's count or for_each.
func (s *Scope) repetition(block *Block) cty.Value {
	if block == nil || block.Count == nil && block.ForEach == nil {
		return cty.DynamicVal
	}
	return s.memo(memoKey{subject: Other, name: block.Name}, func() cty.Value {
		value := Instance{Scope: s}.evaluate(cmp.Or(block.Count, block.ForEach))
		if block.Count != nil {
			if count, err := convert.Convert(value, cty.Number); err == nil {
				return count
			}
		}
		return value
	})
}

// isExpanded reports whether a repetition is known well enough to tell the keys.
func (b *Block) isExpanded(repetition cty.Value) bool {
	switch kind := repetition.Type(); {
	case !repetition.IsKnown() || repetition.IsNull():
		return false
	case b.Count != nil:
		return kind == cty.Number && repetition.LessThan(cty.NumberIntVal(maxInstances)).True()
	default:
		return kind.IsObjectType() || kind.IsMapType() || kind.IsSetType() && (kind.ElementType() == cty.String || repetition.LengthInt() == 0)
	}
}

// Keys lists the instances of a block, and is false if they cannot be worked out.
func (s *Scope) Keys(block *Block) (keys []Key, known bool) {
	if block.Count == nil && block.ForEach == nil {
		return []Key{""}, true
	}
	all := s.repetition(block)
	if !block.isExpanded(all) {
		return nil, false
	}
	if block.Count != nil {
		count, _ := all.AsBigFloat().Int64()
		for i := range count {
			keys = append(keys, Key(strconv.FormatInt(i, 10)))
		}
		return keys, s.evaluator.meter.charge(len(keys))
	}
	for elements := all.ElementIterator(); elements.Next(); {
		name, _ := elements.Element()
		key, ok := KeyOf(name)
		if !ok {
			return nil, false
		}
		keys = append(keys, key)
	}
	return keys, s.evaluator.meter.charge(len(keys))
}

// collect gives a block's instances the shape that a reference to it has.
func (b *Block) collect(instances map[Key]cty.Value) cty.Value {
	switch {
	case b.Count != nil:
		elements := make([]cty.Value, len(instances))
		for i := range elements {
			element, found := instances[Key(strconv.Itoa(i))]
			if elements[i] = element; !found {
				return cty.DynamicVal
			}
		}
		return cty.TupleVal(elements)
	case b.ForEach != nil:
		attributes := make(map[string]cty.Value, len(instances))
		for key, value := range instances {
			name, _ := Text(key.value())
			attributes[name] = value
		}
		return cty.ObjectVal(attributes)
	}
	if only, found := instances[""]; found {
		return only
	}
	return cty.DynamicVal
}

func (s *Scope) resource(name string) cty.Value {
	return s.memo(memoKey{subject: Resource, name: name}, func() cty.Value {
		block := s.Module.Resources[name]
		if block == nil || strings.HasPrefix(name, "ephemeral.") {
			return cty.DynamicVal
		}
		instances := s.evaluator.instances(s, block)
		if s.evaluator.partial || strings.HasPrefix(name, "data.") {
			if keys, known := s.Keys(block); known && len(keys) != len(instances) || !known && s.evaluator.partial {
				return cty.DynamicVal
			}
		}
		return block.collect(instances)
	})
}

// call is the value of a module call, with just some outputs. The empty name asks for all.
func (s *Scope) call(name string, outputs []string) cty.Value {
	return s.memo(memoKey{ModuleCall, name, strings.Join(outputs, " ")}, func() cty.Value {
		block := s.Module.Calls[name]
		if block == nil {
			return cty.DynamicVal
		}
		keys, known := s.Keys(block)
		if !known {
			return cty.DynamicVal
		}
		// With a count or a for_each, what follows the name is a key rather than an output.
		if slices.ContainsFunc(outputs, func(output string) bool { return block.Module.Outputs[output] == nil }) {
			outputs = slices.Sorted(maps.Keys(block.Module.Outputs))
		}
		instances := map[Key]cty.Value{}
		for _, key := range keys {
			attributes := map[string]cty.Value{}
			for _, output := range outputs {
				attributes[output] = s.child(PathStep{name, key}).output(output)
			}
			if instances[key] = cty.ObjectVal(attributes); s.evaluator.meter.Exhausted() {
				return cty.DynamicVal
			}
		}
		return block.collect(instances)
	})
}

func (s *Scope) output(name string) cty.Value {
	return s.memo(memoKey{Other, name, "output"}, func() cty.Value {
		return Instance{Scope: s, Block: s.Module.Outputs[name]}.Argument("value")
	})
}

// Referent is an attribute of an instance of a resource, or the value of a root variable.
type Referent struct {
	Instance
	Attribute string
	// Variable is set instead of the rest.
	Variable *cty.Value
}

// Follow traces an argument that refers to one thing alone, through variables
// and outputs. Without the source, the argument may still be more than that reference.
func (in Instance) Follow(name string) (Referent, bool) {
	e := in.Block.Arguments[name]
	for range maxRecursion {
		if e == nil || e.lone == nil {
			break
		}
		ref, s := Resolve(e.lone), in.Scope
		whole := ref.Key == "" && ref.Attribute == "" && ref.beyond == 0
		switch call := s.Module.Calls[ref.Name]; {
		case ref.Subject == Variable && whole && s.parent == nil:
			value, given := s.evaluator.variables[ref.Name]
			return Referent{Variable: &value}, given
		case ref.Subject == Variable && whole:
			in, e = s.caller(), s.Module.Call.Arguments[ref.Name]
		case ref.Subject == Local && whole:
			e = s.Module.Locals[ref.Name]
		case ref.Subject == ModuleCall && call != nil && call.Module.Outputs[ref.Attribute] != nil && ref.beyond == 0:
			in, e = Instance{Scope: s.child(PathStep{ref.Name, ref.Key})}, call.Module.Outputs[ref.Attribute].Arguments["value"]
		case ref.Subject == Resource && s.Module.Resources[ref.Name] != nil && ref.beyond == 0:
			return Referent{Instance: Instance{Scope: s, Block: s.Module.Resources[ref.Name], Key: ref.Key}, Attribute: ref.Attribute}, true
		default:
			e = nil
		}
	}
	return Referent{}, false
}
