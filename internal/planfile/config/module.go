// Package config is a plan's configuration: its blocks, what they refer to, and
// the values of their expressions. The plan's JSON gives an outline of it, and
// each module's source, where that is at hand, gives the rest.
package config

import (
	"iter"
	"maps"
	"slices"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/ext/typeexpr"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"
)

// Module is a module as one call makes it, whatever the number of its instances.
type Module struct {
	// Prefix begins the address of each block, as in "module.a.module.b.".
	Prefix string
	Parent *Module
	// Call is nil for the root.
	Call *Block
	// Resources are by address within the module, such as "data.google_folder.this".
	Resources, Calls, Outputs map[string]*Block
	// Locals and providers are known only from the source.
	Locals    map[string]*Expression
	HasSource bool

	variables map[string]variable
	providers map[string]*Block
	// dir is relative to the root, unless the module is installed elsewhere.
	dir string
}

// Block is a resource, a module call, an output, a provider configuration, or a block nested in one.
type Block struct {
	Name string
	File string
	Line int
	// Arguments are by name. Those that Terraform itself reads are not among them.
	Arguments      map[string]*Expression
	Count, ForEach *Expression
	DependsOn      []hcl.Traversal
	// References are all but those of DependsOn, nested blocks included.
	References []hcl.Traversal

	// ProviderKey and CreateBeforeDestroy are a resource's, and Module a call's.
	ProviderKey         string
	CreateBeforeDestroy bool
	Module              *Module

	source string
	nested []*Block
	// iterator is set for a dynamic block.
	iterator string
}

// Expression is an argument's value. Without the source, at most its constant is known.
type Expression struct {
	References []hcl.Traversal

	syntax   hclsyntax.Expression
	constant *cty.Value
	// lone is set if it refers to one thing alone.
	lone hcl.Traversal
	// prepared is true once its syntax charges for its work, and called has its functions.
	prepared bool
	called   []string
}

type variable struct {
	fallback *Expression
	// kind is cty.NilType if the declaration could not be read.
	kind     cty.Type
	defaults *typeexpr.Defaults
	// nullIsUnset is for nullable = false.
	nullIsUnset bool
}

// Provider is a provider configuration.
type Provider struct {
	// Name is the provider's type, such as "google".
	Name   string
	Module *Module
	*Block
}

// Configuration is all of a plan's.
type Configuration struct {
	Root *Module
	// Providers are by the key that resources have.
	Providers map[string]Provider
	// SensitiveVariables are those of the root module.
	SensitiveVariables []string
	// Unread says, of each module whose source is not used, why not.
	Unread []string

	dir string
}

// Walk visits a module and all that it calls, in a fixed order.
func (m *Module) Walk(visit func(*Module)) {
	visit(m)
	for _, call := range Sorted(m.Calls) {
		call.Module.Walk(visit)
	}
}

// Sorted yields the entries of a map in the order of their keys.
func Sorted[V any](entries map[string]V) iter.Seq2[string, V] {
	return func(yield func(string, V) bool) {
		for _, key := range slices.Sorted(maps.Keys(entries)) {
			if !yield(key, entries[key]) {
				return
			}
		}
	}
}

// Find returns the module at the end of a path from this one, or nil.
func (m *Module) Find(path Path) *Module {
	for _, step := range path {
		call := m.Calls[step.Name]
		if call == nil {
			return nil
		}
		m = call.Module
	}
	return m
}
