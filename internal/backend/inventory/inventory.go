// Package inventory reads Google's exports, and merges them into a store: Cloud Asset Inventory resources and
// IAM policies, search results, gcloud's listings, group members, and role definitions. It recognizes
// each record by its content, streams, and keeps only what is about the hierarchy.
package inventory

import (
	"bytes"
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
	// Exported is true if the policy is from an asset export, which has all that are not empty in its scope.
	Exported bool
	// fromExport is true for a node that an asset export describes, which has its custom roles too.
	fromExport bool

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
	// Resource and Group say what a file is about when it does not. Now is when memberships are judged to have expired.
	Resource tree.Name
	Group    iam.Member
	Now      time.Time

	groups map[groupKey]*Group
	// barePolicy is where the one is that Resource names.
	barePolicy *Position
	nodes      map[tree.Name]*Node
	roles      map[iam.RoleName]*iam.Role

	// Records counts all that were read, and Skipped those not used, by type.
	Records  int
	Skipped  map[string]int
	Warnings []Warning

	// emptyFiles says, for each file that held nothing to load, what it held instead.
	emptyFiles []error
	// emptyLists counts those of them that hold just [], as a listing of nothing does.
	emptyLists int
	// unfitToPrune says why the files may lack what exists.
	unfitToPrune error
	pages        map[content]pages
	groupUsed    bool
	// finishedGroups are the groups in order of name, once all is read.
	finishedGroups []*Group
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
		inv.groups, inv.pages = map[groupKey]*Group{}, map[content]pages{}
		inv.Skipped, inv.interned = map[string]int{}, map[string]string{}
	}
	text, err := openSource(file)
	if err != nil {
		return fmt.Errorf("%s: %w", Position{name, 1}, err)
	}
	reader := &fileReader{Inventory: inv, at: Position{name, 1}}
	visit := func(line int, r record) error {
		reader.at.Line = cmp.Or(line, reader.at.Line)
		return cmp.Or(ctx.Err(), reader.add(r))
	}
	switch head := bytes.TrimLeft(text.head(), " \t\r\n"); {
	case len(head) == 0 || head[0] == '{' || head[0] == '[':
		err = splitJSON(text, visit)
	case isMembersCSV(head):
		err = reader.readMembersCSV(ctx, text)
	case nameByBeginning(head) != "":
		reader.setAside(nameByBeginning(head))
	default:
		err = splitYAML(text, visit)
	}
	if located := new(lineError); errors.As(err, &located) {
		return fmt.Errorf("%s: %w", Position{name, located.line}, located.err)
	}
	reader.finish()
	return err
}

func (inv *Inventory) noteWhatIsMissing() {
	if len(inv.emptyFiles) > inv.emptyLists {
		inv.unfitToPrune = errors.Join(inv.emptyFiles...)
	}
	for what, read := range inv.pages {
		if read.unfinished() {
			inv.unfitToPrune = errors.New("the last page of an API response is not among the files")
		}
		for _, node := range inv.nodes {
			node.Exported = node.Exported && (!what.policy || !read.unfinished())
		}
	}
	const unused = "flags were not needed by any file"
	if inv.Group != "" && !inv.groupUsed {
		inv.warn(unused, "--group %s", inv.Group.Value())
	}
	if inv.Resource != "" && inv.barePolicy == nil && (inv.Resource.Kind() != tree.Organization || len(inv.finishedGroups) == 0) {
		inv.warn(unused, "--resource %s", inv.Resource)
	}
}

// Finish settles what the files say together, and returns the nodes and the
// roles, each in order of name. It fails if there is nothing to load.
func (inv *Inventory) Finish() ([]*Node, []*iam.Role, error) {
	groups, err := inv.finishGroups()
	if inv.finishedGroups = groups; err != nil {
		return nil, nil, err
	}
	if len(inv.nodes)+len(inv.roles)+len(inv.finishedGroups) == 0 {
		return nil, nil, errors.Join(append(inv.emptyFiles, errors.New("there is nothing to load: it takes an asset export of content type resource or iam-policy, "+
			"search results, gcloud's listings and policies, group members, or role definitions"))...)
	}
	inv.noteWhatIsMissing()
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
	node.ProjectID, node.fromExport = cmp.Or(said.ProjectID, node.ProjectID), node.fromExport || said.fromExport
	node.Exported = node.Exported || said.Exported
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
