package check

import (
	"cmp"
	"slices"
	"strings"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// pathOf gives the display names down to a node, with a project's id last. If one is not known, the node's name stands for it.
func (j *judgement) pathOf(at *access.Node) (path string, known bool) {
	var parts []string
	known = !at.AncestorsUnknown()
	for ; at != nil; at = at.ParentNode() {
		label, isKnown := j.labelOf(at.Node)
		parts, known = append(parts, label), known && isKnown
	}
	slices.Reverse(parts)
	return strings.Join(parts, "/"), known
}

func (j *judgement) labelOf(node *tree.Node) (label string, known bool) {
	switch {
	case node.Name.Kind() == tree.Project && (node.PlaceholderID || node.Name.IsProjectNumber() || standInPattern.MatchString(node.Name.ID())):
		return string(node.Name), false
	case node.Name.Kind() == tree.Project:
		return node.Name.ID(), true
	case node.PlaceholderName || node.DisplayName == tree.UnknownText:
		return string(node.Name), false
	default:
		return node.DisplayName, true
	}
}

// resolveLast finds a node as the plan leaves it or, if that erases it, as it was.
func (j *judgement) resolveLast(name tree.Name) *access.Node {
	return cmp.Or(j.after.Resolve(name), j.initial.Resolve(name))
}

func (j *judgement) knownPath(name tree.Name) Optional {
	if at := j.resolveLast(name); at != nil {
		if path, known := j.pathOf(at); known {
			return Optional(path)
		}
	}
	return ""
}

func (j *judgement) changedTree() (nodes []TreeNode) {
	index := map[tree.Name]int{}
	var add func(at *access.Node) int
	add = func(at *access.Node) int {
		if at == nil {
			return -1
		}
		if i, added := index[at.Name]; added {
			return i
		}
		label, _ := j.labelOf(at.Node)
		node := TreeNode{Parent: add(at.ParentNode()), Kind: at.Name.Kind(), Label: label}
		index[at.Name], nodes = len(nodes), append(nodes, node)
		return index[at.Name]
	}
	for _, c := range j.calls {
		at := j.resolveLast(cmp.Or(c.written(), c.Subject))
		if c.Change == nil || at == nil {
			continue
		}
		i := add(at)
		if word := c.describe(); !slices.Contains(nodes[i].Changes, word) {
			nodes[i].Changes = append(nodes[i].Changes, word)
		}
	}
	return nodes
}

func (c *call) describe() string {
	switch _, creates := c.creatorRoles(); {
	case creates:
		return "new"
	case c.changesAccess():
		return "access"
	case c.step.destroys():
		return "deleted"
	case c.destination() != "":
		return "moved"
	default:
		return "updated"
	}
}
