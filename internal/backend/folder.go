package backend

import (
	"fmt"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// CreateFolder creates a folder, or restores a deleted one of the same name.
type CreateFolder struct {
	Parent      tree.Name
	DisplayName string
	// CreatorRoles is nil for the defaults.
	CreatorRoles []iam.RoleName
	Restore      Choice
}

func (c CreateFolder) judge(j *judgement) {
	parent := j.findParent(c.Parent)
	node := &tree.Node{Parent: parent.Name, DisplayName: c.DisplayName, CreatorRoles: j.creatorRoles(tree.Folder, c.CreatorRoles)}
	named := j.syntax(FieldDisplayName, c.DisplayName, tree.CheckFolderName) && !unknown(j, c.DisplayName)
	j.requireRoom(parent, node, 1)
	j.requireFreeName(parent, node)

	if c.Restore != No {
		if !named {
			return // Which permission it takes is not known.
		}
		if deleted := j.lastDeleted(parent.Name, node.SiblingKey()); deleted != nil {
			if c.Restore == Yes {
				j.undelete(deleted)
			}
			return
		}
	}
	j.require(FieldParent, iam.FoldersCreate, parent, "create the folder "+iam.Quote(c.DisplayName))
	if named && !unknown(j, c.Parent) {
		node.Number = j.newNumber(tree.Folder, parent.Name, node.SiblingKey())
		node.Name = tree.Folder.Name(string(node.Number))
		j.scope = parent.organization
		j.create(node)
	}
}

func (j *judgement) named(parent tree.Name, key string) []*tree.Node {
	nodes, err := j.reader.Named(parent, key)
	j.note(err)
	return nodes
}

func (j *judgement) lastDeleted(parent tree.Name, key string) *place {
	var last *tree.Node
	for _, node := range j.named(parent, key) {
		if node.State == tree.DeleteRequested && (last == nil || node.DeleteTime.After(last.DeleteTime)) {
			last = node
		}
	}
	if last == nil {
		return nil
	}
	return j.place(last.Name)
}

// UpdateFolder moves and renames a folder, judged on the access held before
// either. A nil field stays as it is.
type UpdateFolder struct {
	Name        tree.Name
	Parent      *tree.Name
	DisplayName *string
}

func (c UpdateFolder) judge(j *judgement) {
	at := j.find(FieldTarget, c.Name, tree.Folder)
	if !at.exists() {
		return
	}
	j.scope, j.subject = at.organization, at.Node
	j.manages(at.Name)
	next, destination, verb := *at.Node, at.container(), "rename"
	if c.DisplayName != nil && *c.DisplayName != at.DisplayName {
		next.DisplayName, next.PlaceholderName = *c.DisplayName, false
		if j.syntax(FieldDisplayName, next.DisplayName, tree.CheckFolderName) && !unknown(j, next.DisplayName) {
			j.require(FieldDisplayName, iam.FoldersUpdate, at, "rename it")
		}
	}
	if c.Parent != nil && *c.Parent != at.Parent {
		destination, verb = j.findParent(*c.Parent), "move"
		next.Parent = destination.Name
		if destination.within(at.Name) {
			j.refuse(Cycle, FieldParent, string(at.Name)+" cannot move into itself",
				"%s cannot move into %s, which is that folder or lies below it.", at, destination)
			return
		}
		j.judgeMove(at, destination)
		j.requireRoom(destination, &next, j.height(at.Name, tree.MaxFolderDepth+1))
	}
	if !next.Equal(at.Node) {
		j.requireFreeName(destination, &next)
		j.put(verb, at.Node, &next)
		j.adviseOnMove()
	}
}

// container is the parent, or a place from nowhere.
func (p *place) container() *place {
	if p.parent == nil {
		return nowhere(p.Parent)
	}
	return p.parent
}

// height counts the levels of active folders from this one down, up to limit.
func (v *View) height(folder tree.Name, limit int) int {
	below := 0
	if limit > 1 {
		for _, child := range read(v, v.reader.ActiveFolders, folder) {
			below = max(below, v.height(child, limit-1))
		}
	}
	return below + 1
}

// requireRoom checks that parent can take one more folder, of the given height.
func (j *judgement) requireRoom(parent *place, folder *tree.Node, height int) {
	if !parent.exists() {
		return
	}
	if depth := parent.depth(); depth+height > tree.MaxFolderDepth {
		j.refuse(TooDeep, FieldParent, "Folders would nest too deeply under "+string(parent.Name),
			"%s is at level %d, and %s adds %d, which makes %d levels of folders. The limit is %d.",
			parent, depth, iam.Quote(folder.DisplayName), height, depth+height, tree.MaxFolderDepth)
	}
	if count := len(read(j.View, j.reader.ActiveFolders, parent.Name)); count >= tree.MaxFolderFanOut {
		j.refuse(TooMany, FieldParent, string(parent.Name)+" has too many folders",
			"%s would hold %d active folders with %s. The limit is %d; group some under another folder, or remove one in an earlier apply.",
			parent, count+1, iam.Quote(folder.DisplayName), tree.MaxFolderFanOut)
	}
}

func (j *judgement) activeSibling(parent tree.Name, key string, except tree.Name) *tree.Node {
	for _, node := range j.named(parent, key) {
		if node.State == tree.Active && node.Name != except {
			return node
		}
	}
	return nil
}

func (j *judgement) requireFreeName(parent *place, folder *tree.Node) {
	if !parent.exists() || unknown(j, folder.DisplayName) || tree.CheckFolderName(folder.DisplayName) != nil && folder.Name == "" {
		return
	}
	if other := j.activeSibling(parent.Name, folder.SiblingKey(), folder.Name); other != nil {
		j.refuseTakenBy(FieldDisplayName, other, fmt.Sprintf("The folder name %s is taken under %s", iam.Quote(folder.DisplayName), parent.Name),
			fmt.Sprintf("%s already has a folder named %s: %s.", parent, iam.Quote(other.DisplayName), other.Name))
	}
}

func (j *judgement) refuseTakenBy(field Field, other *tree.Node, summary, fact string) {
	if j.drafted && !read(j.View, j.reader.NumberUsed, other.Number) {
		j.refuse(Taken, field, summary, "%s Another resource of this plan creates it. Give one of the two another name.", fact)
		return
	}
	j.refuseTaken(field, summary, fact, string(other.Name), func(protected bool) Change {
		return DeleteNode{Name: other.Name, Protected: protected}
	})
}
