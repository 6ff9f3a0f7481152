package generate

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/hashicorp/hcl/v2/hclwrite"
	"github.com/zclconf/go-cty/cty"
	"golang.org/x/text/unicode/norm"

	"terraform-provider-hierarchy/internal/backend/iam"
)

// file is a list of resources, each with a label that is unique for its type.
type file struct {
	blocks []*block
	// uses counts how often each address has been asked for.
	uses map[string]int
}

// block is a resource with its import block.
type block struct {
	resourceType, label, importID string

	comments  []string
	arguments []argument
	nested    []nestedBlock
	ignored   []hclwrite.Tokens
}

type argument struct {
	name  string
	value hclwrite.Tokens
}

type nestedBlock struct {
	name      string
	arguments []argument
}

// add starts a resource. Its label comes from the first of the texts that gives a free one.
func (f *file) add(kind, importID string, texts ...string) *block {
	if f.uses == nil {
		f.uses = map[string]int{}
	}
	b := &block{resourceType: "hierarchy_" + kind, importID: importID}
	for _, text := range texts {
		if b.label = labelFrom(text, kind); f.uses[b.address()] == 0 {
			break
		}
	}
	for base, wanted := b.label, b.address(); f.uses[b.address()] > 0; {
		f.uses[wanted]++
		b.label = fmt.Sprintf("%s_%d", base, f.uses[wanted])
	}
	f.uses[b.address()]++
	f.blocks = append(f.blocks, b)
	return b
}

var (
	camelHump = regexp.MustCompile(`([a-z0-9])([A-Z])`)
	plainKey  = regexp.MustCompile(`^[a-z][a-z0-9_]*$`)
)

// labelFrom turns any text into a snake_case identifier.
func labelFrom(text, kind string) string {
	const maxLabel = 80
	unaccented := strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}, norm.NFD.String(text))
	words := strings.FieldsFunc(strings.ToLower(camelHump.ReplaceAllString(unaccented, "${1}_$2")), func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < '0' || r > '9')
	})
	label := cmp.Or(strings.Join(words, "_"), kind)
	if label[0] <= '9' {
		label = strings.Split(kind, "_")[0] + "_" + label
	}
	return label[:min(len(label), maxLabel)]
}

func (b *block) address() string { return b.resourceType + "." + b.label }

func (b *block) comment(text string) { b.comments = append(b.comments, text) }

func (b *block) set(name string, value hclwrite.Tokens) {
	b.arguments = append(b.arguments, argument{name, value})
}

func (b *block) nest(name string, arguments []argument) {
	b.nested = append(b.nested, nestedBlock{name, arguments})
}

// setChecked sets an argument, or a stand-in if the provider would refuse its value.
func (b *block) setChecked(name, value string, fault error, standIn string) {
	if fault != nil {
		b.ignore(name, iam.Quote(value))
		value = standIn
	}
	b.set(name, literal(value))
}

// ignore keeps Terraform from changing a stored value that no configuration may have.
func (b *block) ignore(name, quoted string) {
	if quoted != "" {
		quoted = ", " + quoted + ","
	}
	b.comment("The stored value of " + name + quoted + " would not validate, so it is left as it is.")
	b.ignored = append(b.ignored, hclwrite.TokensForIdentifier(name))
}

// literal escapes quotes, new lines, ${ and %{.
func literal[T ~string](text T) hclwrite.Tokens {
	return hclwrite.TokensForValue(cty.StringVal(string(text)))
}

func (b *block) traversal(attributes ...string) hclwrite.Tokens {
	path := hcl.Traversal{hcl.TraverseRoot{Name: b.resourceType}, hcl.TraverseAttr{Name: b.label}}
	for _, attribute := range attributes {
		path = append(path, hcl.TraverseAttr{Name: attribute})
	}
	return hclwrite.TokensForTraversal(path)
}

// referenceOr refers to a block's attribute or, if there is no block, gives the value itself.
func referenceOr[T ~string](b *block, attribute string, value T) hclwrite.Tokens {
	if b == nil {
		return literal(value)
	}
	return b.traversal(attribute)
}

func objectKey(key string) hclwrite.Tokens {
	if plainKey.MatchString(key) && key != "for" && key != "null" { // Those two mean something else there.
		return hclwrite.TokensForIdentifier(key)
	}
	return literal(key)
}

func object(arguments []argument) hclwrite.Tokens {
	attributes := make([]hclwrite.ObjectAttrTokens, len(arguments))
	for i, a := range arguments {
		attributes[i] = hclwrite.ObjectAttrTokens{Name: hclwrite.TokensForIdentifier(a.name), Value: a.value}
	}
	return hclwrite.TokensForObject(attributes)
}

func token(kind hclsyntax.TokenType, text string) *hclwrite.Token {
	return &hclwrite.Token{Type: kind, Bytes: []byte(text)}
}

// list puts each of several items on a line of its own.
func list(items []hclwrite.Tokens) hclwrite.Tokens {
	if len(items) <= 1 {
		return hclwrite.TokensForTuple(items)
	}
	tokens := hclwrite.Tokens{token(hclsyntax.TokenOBrack, "["), token(hclsyntax.TokenNewline, "\n")}
	for _, item := range items {
		tokens = append(append(tokens, item...), token(hclsyntax.TokenComma, ","), token(hclsyntax.TokenNewline, "\n"))
	}
	return append(tokens, token(hclsyntax.TokenCBrack, "]"))
}

func (f *file) bytes() []byte {
	parts := make([][]byte, len(f.blocks))
	for i, b := range f.blocks {
		parts[i] = b.bytes()
	}
	return bytes.Join(parts, []byte("\n"))
}

func (b *block) bytes() []byte {
	out := hclwrite.NewEmptyFile()
	fill := func(body *hclwrite.Body, arguments ...argument) *hclwrite.Body {
		for _, a := range arguments {
			body.SetAttributeRaw(a.name, a.value)
		}
		return body
	}
	for _, text := range b.comments {
		out.Body().AppendUnstructuredTokens(hclwrite.Tokens{token(hclsyntax.TokenComment, "# "+text+"\n")})
	}
	body := fill(out.Body().AppendNewBlock("resource", []string{b.resourceType, b.label}).Body(), b.arguments...)
	nested := b.nested
	if len(b.ignored) > 0 {
		nested = append(nested, nestedBlock{"lifecycle", []argument{{"ignore_changes", hclwrite.TokensForTuple(b.ignored)}}})
	}
	for _, inner := range nested {
		body.AppendNewline()
		fill(body.AppendNewBlock(inner.name, nil).Body(), inner.arguments...)
	}
	out.Body().AppendNewline()
	fill(out.Body().AppendNewBlock("import", nil).Body(), argument{"to", b.traversal()}, argument{"id", literal(b.importID)})
	return out.Bytes()
}
