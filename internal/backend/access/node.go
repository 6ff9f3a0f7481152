package access

import (
	"slices"
	"strconv"
	"strings"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Node is a node's record, resolved with its policy and its ancestors.
type Node struct {
	*tree.Node
	policy           iam.Policy
	parent           *Node
	ref              nodeRef
	organization     tree.Name
	ancestorsUnknown bool
}

// Resolve returns nil for a node that does not exist or is past restoring.
func (v *View) Resolve(name tree.Name) *Node {
	if ref, present := v.refTo(name); present {
		return v.index.resolved[ref.node]
	}
	return nil
}

// Active is Resolve that also returns nil for a deleted node.
func (v *View) Active(name tree.Name) *Node {
	if at := v.Resolve(name); at != nil && at.State == tree.Active {
		return at
	}
	return nil
}

func (v *View) refTo(name tree.Name) (ref nodeRef, present bool) {
	ref, known := v.refs[name]
	if !known {
		ref = v.load(name)
	}
	return ref, ref.active || ref.node != noNode && !v.index.resolved[ref.node].Gone(v.now)
}

func (v *View) load(name tree.Name) nodeRef {
	record := v.Record(name)
	// Until it is complete it counts as absent, so a cycle ends as a missing parent.
	v.refs[name] = nodeRef{node: noNode}
	if record == nil {
		return v.refs[name]
	}
	at := &Node{Node: record, policy: v.Policy(record.Name)}
	if record.Name.Kind() == tree.Organization {
		at.organization = record.Name
	} else if record.Parent != "" {
		at.parent = v.Resolve(record.Parent)
		if at.ancestorsUnknown = at.parent == nil || at.parent.ancestorsUnknown; !at.ancestorsUnknown {
			at.organization = at.parent.organization
		}
	}
	at.ref = v.index.add(at)
	v.refs[name] = at.ref
	return at.ref
}

// UnknownNode stands in for a node that is unknown or missing, so that the
// other parts of a change can still be judged.
func UnknownNode(name tree.Name) *Node {
	return &Node{Node: &tree.Node{Name: name, State: tree.Active}, ancestorsUnknown: true}
}

// Exists is false for an UnknownNode.
func (n *Node) Exists() bool { return n.DisplayName != "" }

// Policy returns the grants made on the node itself.
func (n *Node) Policy() iam.Policy { return n.policy }

// ParentNode is nil for a root, and for a node whose parent is not in the view.
func (n *Node) ParentNode() *Node { return n.parent }

// ParentOrUnknown is ParentNode with an UnknownNode for nil.
func (n *Node) ParentOrUnknown() *Node {
	if n.parent == nil {
		return UnknownNode(n.Parent)
	}
	return n.parent
}

// Organization is empty for a project that has none, and while the ancestors are unknown.
func (n *Node) Organization() tree.Name { return n.organization }

// AncestorsUnknown reports whether the view lacks one of the node's ancestors.
func (n *Node) AncestorsUnknown() bool { return n.ancestorsUnknown }

// Within reports whether n is the named node or below it.
func (n *Node) Within(name tree.Name) bool {
	for ; n != nil; n = n.parent {
		if n.Name == name {
			return true
		}
	}
	return false
}

// Ancestry lists n and its ancestors, nearest first.
func (n *Node) Ancestry() []tree.Name {
	var names []tree.Name
	for ; n != nil; n = n.parent {
		names = append(names, n.Name)
	}
	return names
}

// Depth counts the folders from the organization down to n.
func (n *Node) Depth() int {
	depth := 0
	for ; n != nil; n = n.parent {
		if n.Name.Kind() == tree.Folder {
			depth++
		}
	}
	return depth
}

// String gives the path and the name, for messages.
func (n *Node) String() string {
	if !n.Exists() {
		return string(n.Name)
	}
	var path []string
	for at := n; at != nil; at = at.parent {
		path = append(path, at.DisplayName)
	}
	slices.Reverse(path)
	return strconv.Quote(strings.Join(path, "/")) + " (" + string(n.Name) + ")"
}

// Path gives the display names from the organization down, with a project's id last.
func (n *Node) Path() string {
	label := n.DisplayName
	if n.Name.Kind() == tree.Project {
		label = n.Name.ID()
	}
	if n.parent == nil {
		return label
	}
	return n.parent.Path() + "/" + label
}
