package config

import (
	"cmp"
	"encoding/json"
	"strings"

	"github.com/zclconf/go-cty/cty"
)

// Outline is the configuration as a plan's JSON has it: with no locals, functions, operators or dynamic blocks.
type Outline struct {
	Providers map[string]struct {
		Name          string                     `json:"name"`
		FullName      string                     `json:"full_name"`
		Alias         string                     `json:"alias"`
		ModuleAddress string                     `json:"module_address"`
		Expressions   map[string]json.RawMessage `json:"expressions"`
	} `json:"provider_config"`
	Root moduleOutline `json:"root_module"`
}

type moduleOutline struct {
	Resources []blockOutline          `json:"resources"`
	Calls     map[string]blockOutline `json:"module_calls"`
	Outputs   map[string]blockOutline `json:"outputs"`
	Variables map[string]struct {
		Sensitive bool `json:"sensitive"`
	} `json:"variables"`
}

type blockOutline struct {
	Address     string                     `json:"address"`
	ProviderKey string                     `json:"provider_config_key"`
	Source      string                     `json:"source"`
	Expression  json.RawMessage            `json:"expression"`
	Expressions map[string]json.RawMessage `json:"expressions"`
	Count       json.RawMessage            `json:"count_expression"`
	ForEach     json.RawMessage            `json:"for_each_expression"`
	DependsOn   []string                   `json:"depends_on"`
	Module      *moduleOutline             `json:"module"`
}

// FromOutline returns what the JSON alone tells.
func FromOutline(outline *Outline) *Configuration {
	c := &Configuration{Root: outline.Root.build("", nil, nil), Providers: map[string]Provider{}}
	for key, provider := range outline.Providers {
		path, err := ParsePath(provider.ModuleAddress)
		if module := c.Root.Find(path); err == nil && module != nil {
			block := blockOutline{Expressions: provider.Expressions}.build(strings.TrimSuffix(provider.Name+"."+provider.Alias, "."))
			c.Providers[key] = Provider{Name: ProviderType(cmp.Or(provider.FullName, provider.Name)), Module: module, Block: block}
		}
	}
	for name, variable := range outline.Root.Variables {
		if variable.Sensitive {
			c.SensitiveVariables = append(c.SensitiveVariables, name)
		}
	}
	return c
}

// ProviderType returns "google" for a source address that ends so, and for "google.alias" as Terraform 0.12 wrote it.
func ProviderType(name string) string {
	name, _, _ = strings.Cut(name[strings.LastIndexByte(name, '/')+1:], ".")
	return name
}

func (o *moduleOutline) build(prefix string, parent *Module, call *Block) *Module {
	m := &Module{Prefix: prefix, Parent: parent, Call: call, Resources: map[string]*Block{}, Calls: map[string]*Block{}, Outputs: map[string]*Block{}}
	if o == nil {
		return m
	}
	for _, resource := range o.Resources {
		m.Resources[resource.Address] = resource.build(resource.Address)
	}
	for name, output := range o.Outputs {
		output.Expressions = map[string]json.RawMessage{"value": output.Expression}
		m.Outputs[name] = output.build(name)
	}
	for name, call := range o.Calls {
		m.Calls[name] = call.build(name)
		m.Calls[name].Module = call.Module.build(prefix+"module."+name+".", m, m.Calls[name])
	}
	return m
}

func (o blockOutline) build(name string) *Block {
	b := &Block{Name: name, ProviderKey: o.ProviderKey, source: o.Source, Arguments: map[string]*Expression{}}
	add := func(raw json.RawMessage) *Expression {
		e := outlinedExpression(raw)
		b.References = append(b.References, e.References...)
		return e
	}
	for name, raw := range Sorted(o.Expressions) {
		b.Arguments[name] = add(raw)
	}
	if o.Count != nil {
		b.Count = add(o.Count)
	}
	if o.ForEach != nil {
		b.ForEach = add(o.ForEach)
	}
	for _, text := range o.DependsOn {
		if reference := parseReference(text); reference != nil {
			b.DependsOn = append(b.DependsOn, reference)
		}
	}
	return b
}

// outlinedExpression also takes nested blocks, of which it keeps only the references.
func outlinedExpression(raw json.RawMessage) *Expression {
	e, value := &Expression{}, Decode(raw, nil)
	var references []string
	var gather func(value cty.Value)
	gather = func(value cty.Value) {
		if listed := Attribute(value, "references"); listed.Type().IsTupleType() && listed.LengthInt() > 0 && listed.Index(cty.Zero).Type() == cty.String {
			for _, text := range listed.AsValueSlice() {
				if text.Type() == cty.String {
					references = append(references, text.AsString())
				}
			}
		} else if Attribute(value, "constant_value").IsNull() {
			for _, element := range Elements(value) {
				gather(element)
			}
		}
	}
	gather(value)
	for i, text := range references {
		// Each reference is followed by its own beginnings, which would lose its key.
		if i > 0 && (strings.HasPrefix(references[i-1], text+".") || strings.HasPrefix(references[i-1], text+"[")) {
			continue
		}
		if reference := parseReference(text); reference != nil {
			e.References = append(e.References, reference)
		}
	}
	if value.Type().IsObjectType() && value.Type().HasAttribute("constant_value") {
		e.constant = new(value.GetAttr("constant_value"))
	} else if len(e.References) == 1 && !Attribute(value, "references").IsNull() {
		e.lone = e.References[0]
	}
	return e
}
