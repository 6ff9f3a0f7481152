package config

import (
	"errors"
	"fmt"
	"math/big"
	"strconv"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"
)

// Key tells apart the instances of a block: a number, a quoted string, or empty for the only one.
type Key string

// KeyOf is false for a value that cannot be a key.
func KeyOf(value cty.Value) (Key, bool) {
	switch {
	case !value.IsKnown() || value.IsNull():
		return "", false
	case value.Type() == cty.String:
		return Key(strconv.Quote(value.AsString())), true
	case value.Type() == cty.Number:
		index, accuracy := value.AsBigFloat().Int64()
		return Key(strconv.FormatInt(index, 10)), accuracy == big.Exact
	default:
		return "", false
	}
}

func (k Key) value() cty.Value {
	if text, err := strconv.Unquote(string(k)); err == nil {
		return cty.StringVal(text)
	}
	if index, err := strconv.ParseInt(string(k), 10, 64); err == nil {
		return cty.NumberIntVal(index)
	}
	return cty.DynamicVal
}

// Path leads from the root to an instance of a module.
type Path []PathStep

// PathStep is an instance of a module call.
type PathStep struct {
	Name string
	Key  Key
}

// ParsePath parses an address such as module.a["x"].module.b, or the empty one.
func ParsePath(address string) (path Path, err error) {
	if address == "" {
		return nil, nil
	}
	for rest := parseReference(address); len(rest) > 0 || path == nil; {
		if nameAt(rest, 0) != "module" || nameAt(rest, 1) == "" {
			return nil, errors.New("it is not the address of a module")
		}
		step := PathStep{Name: nameAt(rest, 1)}
		step.Key, rest = cutKey(rest[2:])
		path = append(path, step)
	}
	return path, nil
}

// String is the same for every spelling of a path.
func (p Path) String() string {
	var text strings.Builder
	for _, step := range p {
		fmt.Fprintf(&text, "module.%s[%s].", step.Name, step.Key)
	}
	return text.String()
}

// Prefix is that of the module, which leaves the keys out.
func (p Path) Prefix() string {
	var text strings.Builder
	for _, step := range p {
		text.WriteString("module." + step.Name + ".")
	}
	return text.String()
}

// parseReference is nil for text that is not one.
func parseReference(text string) hcl.Traversal {
	if checkComplexity([]byte(text)) != nil {
		return nil
	}
	traversal, problems := hclsyntax.ParseTraversalAbs([]byte(text), "", hcl.InitialPos)
	if problems.HasErrors() {
		return nil
	}
	return traversal
}

func nameAt(traversal hcl.Traversal, i int) string {
	if i < len(traversal) {
		switch step := traversal[i].(type) {
		case hcl.TraverseRoot:
			return step.Name
		case hcl.TraverseAttr:
			return step.Name
		}
	}
	return ""
}

func cutKey(traversal hcl.Traversal) (Key, hcl.Traversal) {
	if len(traversal) > 0 {
		if index, ok := traversal[0].(hcl.TraverseIndex); ok {
			key, _ := KeyOf(index.Key)
			return key, traversal[1:]
		}
	}
	return "", traversal
}

// Subject is what kind of thing a reference is to.
type Subject uint8

// The subjects. Other is each, count, path, terraform, self, or the iterator of a dynamic block.
const (
	Other Subject = iota
	Variable
	Local
	ModuleCall
	Resource
)

// Reference is a traversal taken apart.
type Reference struct {
	Subject Subject
	// Name is a resource's address within its module, or any other subject's name.
	Name string
	// Key is set if it is written as a literal, and Attribute if it follows at once.
	Key       Key
	Attribute string

	// beyond counts the steps after the attribute.
	beyond int
}

// Resolve takes a traversal apart. One that looks like a resource need not be any.
func Resolve(traversal hcl.Traversal) Reference {
	ref, length := Reference{Name: nameAt(traversal, 1)}, 2
	switch root := nameAt(traversal, 0); root {
	case "var":
		ref.Subject = Variable
	case "local":
		ref.Subject = Local
	case "module":
		ref.Subject = ModuleCall
	case "each", "count", "path", "terraform", "self":
	case "data", "ephemeral":
		ref.Subject, ref.Name, length = Resource, root+"."+ref.Name+"."+nameAt(traversal, 2), 3
	case "resource":
		ref.Subject, ref.Name, length = Resource, ref.Name+"."+nameAt(traversal, 2), 3
	default:
		ref.Subject, ref.Name = Resource, root+"."+ref.Name
	}
	var rest hcl.Traversal
	ref.Key, rest = cutKey(traversal[min(length, len(traversal)):])
	if ref.Attribute, ref.beyond = nameAt(rest, 0), len(rest); ref.Attribute != "" {
		ref.beyond--
	}
	return ref
}
