package config

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/ext/typeexpr"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"
)

// ErrNoConfiguration is for a folder with no configuration in it.
var ErrNoConfiguration = errors.New("there is no configuration")

// Mismatch is a sign that the configuration in a folder is not the one that was planned.
type Mismatch string

func (m Mismatch) Error() string { return string(m) }

// Source is where a configuration is.
type Source struct {
	Dir string
	// Saved is the archive of a saved plan, or nil.
	Saved fs.FS
	// OpenTofu prefers .tofu files.
	OpenTofu bool
}

// Load returns the outline filled in from the source in a folder. Its error is ErrNoConfiguration or a Mismatch.
func Load(outline *Outline, source Source) (*Configuration, error) {
	c := FromOutline(outline)
	c.dir = source.Dir
	l := &loader{Configuration: c, installed: map[string]string{}, folders: map[string][]sourceFile{}, Source: source}
	l.readInstalled()
	if _, err := l.readFolder(".", ""); errors.Is(err, errNoSource) {
		return nil, ErrNoConfiguration
	}
	if err := l.load(c.Root, ".", ""); err != nil {
		return nil, err
	}
	for key, provider := range c.Providers {
		if block := provider.Module.providers[provider.Block.Name]; block != nil {
			provider.Block = block
			c.Providers[key] = provider
		}
	}
	return c, nil
}

// load takes an empty dir for a module that cannot be found.
func (l *loader) load(m *Module, dir, key string) error {
	m.dir = dir
	name := cmp.Or(strings.TrimSuffix(m.Prefix, "."), "the root module")
	if dir == "" {
		l.Unread = append(l.Unread, name+": it is not installed")
	} else if files, err := l.readFolder(dir, key); err != nil {
		l.Unread = append(l.Unread, fmt.Sprintf("%s: %s", name, err))
	} else if err := m.fillIn(files); err != nil {
		return err
	}
	for name, call := range Sorted(m.Calls) {
		childKey := strings.TrimPrefix(key+"."+name, ".")
		childDir := l.installed[childKey]
		if source := strings.ReplaceAll(call.source, `\`, "/"); dir != "" && (strings.HasPrefix(source, "./") || strings.HasPrefix(source, "../")) {
			childDir = filepath.Join(dir, source)
		}
		if err := l.load(call.Module, childDir, childKey); err != nil {
			return err
		}
	}
	return nil
}

func (m *Module) fillIn(files []sourceFile) error {
	m.HasSource, m.Locals, m.variables, m.providers = true, map[string]*Expression{}, map[string]variable{}, map[string]*Block{}
	for _, file := range files {
		for _, syntax := range file.body.Blocks {
			if err := m.add(file.name, syntax); err != nil {
				return err
			}
		}
	}
	for kind, blocks := range Sorted(map[string]map[string]*Block{"": m.Resources, "module.": m.Calls}) {
		for name, block := range Sorted(blocks) {
			if block.File == "" {
				return Mismatch("it lacks " + m.Prefix + kind + name)
			}
		}
	}
	return nil
}

func (m *Module) add(file string, syntax *hclsyntax.Block) error {
	name := strings.Join(syntax.Labels, ".")
	switch syntax.Type {
	case "locals":
		for name, attribute := range syntax.Body.Attributes {
			m.Locals[name] = newExpression(attribute.Expr)
		}
	case "variable":
		m.variables[name] = newVariable(syntax.Body)
	case "provider":
		block := newBlock(file, syntax)
		if alias := block.Arguments["alias"]; alias != nil && alias.constant != nil {
			text, _ := Text(*alias.constant)
			name += "." + text
		}
		block.Name, m.providers[name] = name, block
	case "output":
		m.Outputs[name] = newBlock(file, syntax)
	case "ephemeral": // Only some versions have these in the JSON.
		m.Resources["ephemeral."+name] = newBlock(file, syntax)
	case "check":
		for _, inner := range syntax.Body.Blocks {
			if inner.Type == "data" {
				return m.add(file, inner)
			}
		}
	case "data":
		return replaceBlock(m.Resources["data."+name], newBlock(file, syntax), m.Prefix+"data."+name)
	case "resource":
		return replaceBlock(m.Resources[name], newBlock(file, syntax), m.Prefix+name)
	case "module":
		block := newBlock(file, syntax)
		delete(block.Arguments, "source")
		delete(block.Arguments, "version")
		return replaceBlock(m.Calls[name], block, m.Prefix+"module."+name)
	}
	return nil
}

// replaceBlock puts the source of a block in place of its outline, if the two agree.
func replaceBlock(outline, source *Block, address string) error {
	if outline == nil {
		return Mismatch("the plan lacks " + address)
	}
	if !sameSubjects(outline.DependsOn, source.DependsOn) {
		return Mismatch("the depends_on of " + address + " is not the plan's")
	}
	for name, written := range Sorted(source.Arguments) {
		planned := cmp.Or(outline.Arguments[name], &Expression{})
		if !sameSubjects(planned.References, written.References) || !includes(written.References, planned.References) || differ(planned.constant, written.constant) {
			return Mismatch(fmt.Sprintf("the %s of %s is not the plan's", name, address))
		}
	}
	for name := range Sorted(outline.Arguments) {
		if source.Arguments[name] == nil && len(outline.Arguments[name].References) > 0 && !slices.ContainsFunc(source.nested, func(b *Block) bool { return b.Name == name }) {
			return Mismatch(fmt.Sprintf("%s lacks the %s that the plan has", address, name))
		}
	}
	source.Name, source.ProviderKey, source.Module, source.source = outline.Name, outline.ProviderKey, outline.Module, outline.source
	*outline = *source
	return nil
}

func sameSubjects(some, others []hcl.Traversal) bool {
	subjects := func(references []hcl.Traversal) map[Reference]bool {
		set := map[Reference]bool{}
		for _, traversal := range references {
			if ref := Resolve(traversal); ref.Subject != Other {
				set[Reference{Subject: ref.Subject, Name: ref.Name}] = true
			}
		}
		return set
	}
	return maps.Equal(subjects(some), subjects(others))
}

// includes reports whether the source has each reference of the plan, which may leave its end out.
func includes(written, planned []hcl.Traversal) bool {
	beginnings := map[Reference]bool{}
	for _, traversal := range written {
		ref := Resolve(traversal)
		for _, beginning := range []Reference{{}, {Key: ref.Key}, {Key: ref.Key, Attribute: ref.Attribute}} {
			beginning.Subject, beginning.Name = ref.Subject, ref.Name
			beginnings[beginning] = true
		}
	}
	return !slices.ContainsFunc(planned, func(traversal hcl.Traversal) bool {
		ref := Resolve(traversal)
		ref.beyond = 0
		// Terraform lists a module's output without its key too.
		return ref.Subject != Other && ref.Subject != ModuleCall && !beginnings[ref]
	})
}

func differ(a, b *cty.Value) bool {
	return a != nil && b != nil && a.Type() == cty.String && b.Type() == cty.String && !a.RawEquals(*b)
}

func newBlock(file string, syntax *hclsyntax.Block) *Block {
	b := &Block{Name: syntax.Type, File: file, Line: syntax.TypeRange.Start.Line, Arguments: map[string]*Expression{}}
	isTop := len(syntax.Labels) > 0 && syntax.Type != "dynamic"
	for name, attribute := range Sorted(syntax.Body.Attributes) {
		e := newExpression(attribute.Expr)
		switch {
		case isTop && (name == "provider" || name == "providers"), syntax.Type == "lifecycle" && name == "ignore_changes":
			continue
		case isTop && name == "depends_on":
			b.DependsOn = e.References
			continue
		case isTop && name == "count":
			b.Count = e
		case len(syntax.Labels) > 0 && name == "for_each":
			b.ForEach = e
		default:
			b.Arguments[name] = e
		}
		b.References = append(b.References, e.References...)
	}
	for _, inner := range syntax.Body.Blocks {
		nested := newBlock(file, inner)
		b.nested, b.References = append(b.nested, nested), append(b.References, nested.References...)
		if setting := nested.Arguments["create_before_destroy"]; inner.Type == "lifecycle" && setting != nil && setting.constant != nil {
			b.CreateBeforeDestroy = setting.constant.RawEquals(cty.True)
		}
	}
	if syntax.Type == "dynamic" && len(syntax.Labels) == 1 && len(b.nested) == 1 {
		b.Name, b.iterator = syntax.Labels[0], syntax.Labels[0]
		if named := b.Arguments["iterator"]; named != nil {
			b.iterator = nameAt(named.lone, 0)
		}
		b.Arguments, b.nested = b.nested[0].Arguments, b.nested[0].nested
	}
	return b
}

func newExpression(syntax hclsyntax.Expression) *Expression {
	e := &Expression{syntax: syntax, References: syntax.Variables()}
	switch plain := syntax.(type) {
	case *hclsyntax.ScopeTraversalExpr:
		e.lone = plain.Traversal
	case *hclsyntax.LiteralValueExpr:
		e.constant = &plain.Val
	case *hclsyntax.TemplateExpr:
		if plain.IsStringLiteral() {
			value, _ := plain.Value(nil)
			e.constant = &value
		}
	}
	return e
}

func newVariable(body *hclsyntax.Body) variable {
	v := variable{kind: cty.DynamicPseudoType}
	if fallback := body.Attributes["default"]; fallback != nil {
		v.fallback = newExpression(fallback.Expr)
	}
	if declared := body.Attributes["type"]; declared != nil {
		// The defaults within a type are evaluated at once, with no meter to stop a loop.
		loops := hclsyntax.VisitAll(declared.Expr, func(node hclsyntax.Node) hcl.Diagnostics {
			if _, isLoop := node.(*hclsyntax.ForExpr); isLoop {
				return hcl.Diagnostics{{Severity: hcl.DiagError}}
			}
			return nil
		})
		var problems hcl.Diagnostics
		if loops == nil {
			v.kind, v.defaults, problems = typeexpr.TypeConstraintWithDefaults(declared.Expr)
		}
		if loops != nil || problems.HasErrors() {
			v.kind = cty.NilType
		}
	}
	if nullable := body.Attributes["nullable"]; nullable != nil {
		setting := newExpression(nullable.Expr).constant
		v.nullIsUnset = setting != nil && setting.RawEquals(cty.False)
	}
	return v
}
