// Package inventory reads Google's exports, and merges them into a store: Cloud Asset Inventory resources and
// IAM policies, IAM policy search results, and role definitions. It recognizes
// each record by its content, streams, and keeps only what is about the hierarchy.
package inventory

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Position is where a record starts.
type Position struct {
	File string
	Line int
}

func (p Position) String() string { return fmt.Sprintf("%s, line %d", p.File, p.Line) }

// Evidence is how a node's parent is known. The stronger wins.
type Evidence uint8

// The kinds of evidence, weakest first.
const (
	NoEvidence Evidence = iota
	OthersAncestors
	OwnAncestors
	OwnRecord
)

// Node is all that the files say of one organization, folder or project.
type Node struct {
	// Name is as the files have it: for a project, by number if they give one.
	Name      tree.Name
	ProjectID string
	At        Position

	Parent   tree.Name
	Evidence Evidence

	// Description is nil if the node has no resource record.
	Description *Description
	// Policy is nil if the node has no policy record.
	Policy *iam.Policy
	// Searched is true if the policy is from a search, and so may be partial.
	Searched bool

	describedAt, policyAt time.Time
}

// Description is what a node's own resource record says.
type Description struct {
	DisplayName string
	Labels      tree.Labels
	Deleted     bool
	CreateTime  time.Time
}

// Warning is something that was loaded, or left out, which a person should know of.
type Warning struct {
	// Kind says what, for all warnings of this kind, and Instance says where.
	Kind, Instance string
}

// Inventory is the merged content of any number of files, read in any order.
// The zero value is empty.
type Inventory struct {
	nodes map[tree.Name]*Node
	roles map[iam.RoleName]*iam.Role

	// Records counts all that were read, and Skipped those not used, by type.
	Records  int
	Skipped  map[string]int
	Warnings []Warning

	// emptyFiles says, for each file that held nothing to load, what it held instead.
	emptyFiles []error
	// interned shares the strings of members and roles, which repeat a great deal.
	interned map[string]string
}

func (inv *Inventory) warn(kind, format string, arguments ...any) {
	inv.Warnings = append(inv.Warnings, Warning{Kind: kind, Instance: fmt.Sprintf(format, arguments...)})
}

// Read adds one file. After an error the inventory must not be used.
func (inv *Inventory) Read(ctx context.Context, name string, file io.Reader) error {
	if inv.nodes == nil {
		inv.nodes, inv.roles = map[tree.Name]*Node{}, map[iam.RoleName]*iam.Role{}
		inv.Skipped, inv.interned = map[string]int{}, map[string]string{}
	}
	text, err := openSource(file)
	if err != nil {
		return fmt.Errorf("%s: %w", Position{name, 1}, err)
	}
	split := splitYAML
	if text.isJSON() {
		split = splitJSON
	}
	reader := &fileReader{Inventory: inv, at: Position{File: name}}
	err = split(text, func(line int, r record) error {
		reader.at.Line = line
		return cmp.Or(ctx.Err(), reader.add(r))
	})
	if located := new(lineError); errors.As(err, &located) {
		return fmt.Errorf("%s: %w", Position{name, located.line}, located.err)
	}
	reader.finish()
	return err
}

// Finish settles what the files say together, and returns the nodes and the
// roles, each in order of name. It fails if there is nothing to load.
func (inv *Inventory) Finish() ([]*Node, []*iam.Role, error) {
	if len(inv.nodes)+len(inv.roles) == 0 {
		return nil, nil, errors.Join(append(inv.emptyFiles, errors.New("there is nothing to load: it takes an asset export of content type resource or iam-policy, IAM policy search results, or role definitions"))...)
	}
	for _, file := range inv.emptyFiles {
		inv.warn("files hold nothing to load", "%v", file)
	}
	inv.emptyFiles = nil
	byName := func(a, b *Node) int { return cmp.Compare(a.Name, b.Name) }
	numbered := map[string]*Node{}
	for _, node := range slices.SortedFunc(maps.Values(inv.nodes), byName) {
		if !node.Name.IsProjectNumber() || node.ProjectID == "" {
			continue
		}
		if other := numbered[node.ProjectID]; other != nil {
			return nil, nil, fmt.Errorf("%s: %s has the id %q, and so has %s (%s)", node.At, node.Name, node.ProjectID, other.Name, other.At)
		}
		numbered[node.ProjectID] = node
		if byID := inv.nodes[tree.Project.Name(node.ProjectID)]; byID != nil {
			inv.absorb(node, byID)
			delete(inv.nodes, byID.Name)
		}
	}
	roles := slices.SortedFunc(maps.Values(inv.roles), func(a, b *iam.Role) int { return cmp.Compare(a.Name, b.Name) })
	return slices.SortedFunc(maps.Values(inv.nodes), byName), roles, nil
}

// absorb merges what one record says of a node into what is known of it.
func (inv *Inventory) absorb(node, said *Node) {
	node.ProjectID = cmp.Or(said.ProjectID, node.ProjectID)
	superseded := false
	if said.Description != nil {
		if node.Description != nil && (node.Parent != said.Parent || !node.Description.equal(said.Description)) {
			superseded = inv.isOlder(node, said, node.describedAt, said.describedAt)
			node.Evidence = map[bool]Evidence{true: OwnRecord}[superseded]
		}
		if !superseded {
			node.Description, node.describedAt, node.At = said.Description, said.describedAt, said.At
		}
	}
	if !superseded {
		inv.absorbParent(node, said)
	}
	if said.Policy == nil {
		return
	}
	// A search shows only the bindings that match its query, so an export outranks it, and searches add up.
	switch {
	case node.Policy == nil, node.Searched && !said.Searched:
	case node.Searched:
		*said.Policy = node.Policy.Edit(nil, said.Policy.Grants())
	case said.Searched:
		return
	case !slices.Equal(node.Policy.Grants(), said.Policy.Grants()) && inv.isOlder(node, said, node.policyAt, said.policyAt):
		return
	}
	node.Policy, node.policyAt, node.Searched = said.Policy, said.policyAt, said.Searched
}

// isOlder decides between two records of one node that differ.
func (inv *Inventory) isOlder(node, said *Node, known, saidAt time.Time) bool {
	if known.Equal(saidAt) {
		inv.warn("resources have two different records, and no time tells which is newer; the one read last is used", "%s (%s)", node.Name, said.At)
	}
	return saidAt.Before(known)
}

func (inv *Inventory) absorbParent(node, said *Node) {
	if said.Evidence == NoEvidence {
		return
	}
	trusted, other := node, said
	// Between equals the order of the files must not decide.
	if said.Evidence > node.Evidence || said.Evidence == node.Evidence && said.Parent < node.Parent {
		trusted, other = said, node
	}
	if other.Evidence != NoEvidence && other.Parent != trusted.Parent {
		inv.warn("parents are contradicted by a list of ancestors; a resource's own record is trusted",
			"%s is under %s, not %s (%s)", node.Name, cmp.Or(trusted.Parent, "nothing"), other.Parent, said.At)
	}
	node.Parent, node.Evidence = trusted.Parent, trusted.Evidence
}

func (d *Description) equal(o *Description) bool {
	return d.DisplayName == o.DisplayName && d.Deleted == o.Deleted && maps.Equal(d.Labels, o.Labels)
}
