package access

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Record returns the node for any spelling of its name, even one that is gone.
func (v *View) Record(name tree.Name) *tree.Node {
	if name.IsProjectNumber() {
		return read(v, v.reader.ProjectByNumber, tree.Number(name.ID()))
	}
	return read(v, v.reader.Node, name)
}

// Canonical returns projects/PROJECT_ID for projects/NUMBER, and any other name as it is.
func (v *View) Canonical(name tree.Name) tree.Name {
	if name.IsProjectNumber() {
		if node := v.Record(name); node != nil {
			return node.Name
		}
	}
	return name
}

// Policy returns the grants made on the node with this canonical name.
func (v *View) Policy(name tree.Name) iam.Policy { return read(v, v.reader.Policy, name) }

// Group returns a declared group, or nil.
func (v *View) Group(name tree.GroupName) *tree.Group { return read(v, v.reader.Group, name) }

// Groups lists the groups that an organization declares.
func (v *View) Groups(organization tree.Name) []iam.Member {
	return read(v, v.reader.Groups, organization)
}

// ActiveFolders lists the active folders directly under a parent.
func (v *View) ActiveFolders(parent tree.Name) []tree.Name {
	return read(v, v.reader.ActiveFolders, parent)
}

// ActiveChildren returns the active nodes directly under a parent. The roots are under "".
func (v *View) ActiveChildren(parent tree.Name) []*tree.Node {
	return slices.DeleteFunc(slices.Clone(read(v, v.reader.Children, parent)), func(child *tree.Node) bool {
		return child.State != tree.Active
	})
}

// Named returns the nodes under a parent with this sibling key, in any state.
func (v *View) Named(parent tree.Name, key string) []*tree.Node {
	nodes, err := v.reader.Named(parent, key)
	v.note(err)
	return nodes
}

// ActiveSibling returns an active node under a parent with this sibling key, other than except.
func (v *View) ActiveSibling(parent tree.Name, key string, except tree.Name) *tree.Node {
	for _, node := range v.Named(parent, key) {
		if node.State == tree.Active && node.Name != except {
			return node
		}
	}
	return nil
}

// Descend visits top and then the nodes below it, parents first, going into
// those for which visit returns true.
func (v *View) Descend(top *tree.Node, visit func(*tree.Node) bool) {
	var into func(*tree.Node)
	into = func(node *tree.Node) {
		if !visit(node) || node.Name.Kind() == tree.Project {
			return
		}
		for _, child := range read(v, v.reader.Children, node.Name) {
			if child.Name != top.Name { // Any cycle would lead back to top.
				into(child)
			}
		}
	}
	into(top)
}

// NumberUsed reports whether a node of the store has ever had this number. Overlays do not count.
func (v *View) NumberUsed(number tree.Number) bool { return read(v, v.reader.NumberUsed, number) }

// UnusedNumber derives a twelve-digit number from what identifies a new node,
// taking the first generation that the store has never used. A plan can then
// know the number, and apply arrives at the same one.
func (v *View) UnusedNumber(kind tree.Kind, parent tree.Name, key string) tree.Number {
	const least, span = 100_000_000_000, 900_000_000_000
	for generation := 0; ; generation++ {
		sum := sha256.Sum256(fmt.Appendf(nil, "%s\x00%s\x00%s\x00%d", kind, parent, key, generation))
		number := tree.Number(strconv.FormatUint(least+binary.BigEndian.Uint64(sum[:])%span, 10))
		if !v.NumberUsed(number) {
			return number
		}
	}
}
