package provider

import (
	"cmp"
	"context"
	"slices"

	"github.com/hashicorp/terraform-plugin-framework/attr"
	"github.com/hashicorp/terraform-plugin-framework/path"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/provider/walk"
)

// comparison collects how a configuration differs from an object's state. It
// goes by meaning, so that two spellings of a name never replace an object.
type comparison struct {
	ctx      context.Context //nolint:containedctx // It lasts for one call.
	walk     *walk.Walk
	imported bool

	// changed is true if the store has to change.
	changed bool
	replace path.Paths
	notices []rules.Notice
	err     error
}

// mutable settles an argument that is updated in place.
func mutable[V attr.Value](c *comparison, same bool, prior V, planned *V) {
	switch {
	case !same:
		c.changed = true
	case c.imported && !prior.IsNull() && !(*planned).IsNull():
		// Terraform lets a provider plan the prior value where it means the same.
		*planned = prior
	}
}

// immutable settles an argument whose change replaces the object.
func (c *comparison) immutable(attribute string, same bool, prior types.String, planned *types.String) {
	if mutable(c, same, prior, planned); !same {
		c.replace = append(c.replace, path.Root(attribute))
	}
}

func (c *comparison) canonical(name tree.Name) tree.Name {
	name, err := c.walk.Canonical(c.ctx, name)
	c.err = cmp.Or(c.err, err)
	return name
}

func (c *comparison) sameName(a, b types.String, kinds ...tree.Kind) bool {
	first, second := nameOf(a, kinds...), nameOf(b, kinds...)
	return first == second || c.canonical(first) == c.canonical(second)
}

func (c *comparison) canonicalPart(part *rules.PolicyPart) *rules.PolicyPart {
	part, err := c.walk.CanonicalPart(c.ctx, part)
	c.err = cmp.Or(c.err, err)
	return part
}

func sameMembers(a, b stringSet) bool {
	return slices.Equal(iam.SortedSet(membersOf(a)), iam.SortedSet(membersOf(b)))
}

// respell returns the members as a set, each spelt as in known if it is there.
func respell(members []iam.Member, known ...stringSet) stringSet {
	spellings := map[iam.Member][]string{}
	for _, set := range known {
		for _, text := range elementsOf[string](set) {
			member := iam.ExistingMember(text)
			spellings[member] = append(spellings[member], text)
		}
	}
	var texts []string
	for _, member := range members {
		if len(spellings[member]) == 0 {
			texts = append(texts, string(member))
		}
		texts = append(texts, spellings[member]...)
	}
	return setOf(iam.SortedSet(texts))
}
