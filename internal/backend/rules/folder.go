package rules

import (
	"fmt"

	"terraform-provider-hierarchy/internal/backend/access"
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
	// Number is empty to have one derived. With one, a plan has the folder whatever else it does not know.
	Number tree.Number
}

func (c CreateFolder) judge(j *judgement) {
	parent := j.findParent(c.Parent)
	node := &tree.Node{Parent: parent.Name, DisplayName: c.DisplayName, CreatorRoles: j.creatorRoles(tree.Folder, c.CreatorRoles)}
	named := j.syntax(FieldDisplayName, c.DisplayName, tree.CheckFolderName) && !isUnknown(j.Caller, c.DisplayName)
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
	j.Require(FieldParent, iam.FoldersCreate, parent, "create the folder "+iam.Quote(c.DisplayName))
	if node.Number = c.Number; node.Number == "" && named && !isUnknown(j.Caller, c.Parent) {
		node.Number = j.UnusedNumber(tree.Folder, parent.Name, node.SiblingKey())
	}
	if node.Number != "" {
		node.Name = tree.Folder.Name(string(node.Number))
		j.result.Scope = parent.Organization()
		j.create(node)
	}
}

func (j *judgement) lastDeleted(parent tree.Name, key string) *access.Node {
	var last *tree.Node
	for _, node := range j.Named(parent, key) {
		if node.State == tree.DeleteRequested && (last == nil || node.DeleteTime.After(last.DeleteTime)) {
			last = node
		}
	}
	if last == nil {
		return nil
	}
	return j.Resolve(last.Name)
}

// UpdateFolder moves and renames a folder, judged on the access held before
// either. A nil field stays as it is.
type UpdateFolder struct {
	Name        tree.Name
	Parent      *tree.Name
	DisplayName *string
}

func (c UpdateFolder) judge(j *judgement) {
	at := j.Find(FieldTarget, c.Name, tree.Folder)
	if !at.Exists() {
		return
	}
	j.result.Scope, j.result.Node = at.Organization(), at.Node
	j.needsToManageNode(at.Name)
	next, destination, verb := *at.Node, at.ParentOrUnknown(), "rename"
	if c.DisplayName != nil && *c.DisplayName != at.DisplayName {
		next.DisplayName, next.PlaceholderName = *c.DisplayName, false
		if j.syntax(FieldDisplayName, next.DisplayName, tree.CheckFolderName) && !isUnknown(j.Caller, next.DisplayName) {
			j.Require(FieldDisplayName, iam.FoldersUpdate, at, "rename it")
		}
	}
	if c.Parent != nil && *c.Parent != at.Parent {
		destination, verb = j.findParent(*c.Parent), "move"
		next.Parent = destination.Name
		if destination.Within(at.Name) {
			j.Refuse(Cycle, FieldParent, string(at.Name)+" cannot move into itself",
				"%s cannot move into %s, which is that folder or lies below it.", at, destination)
			return
		}
		j.judgeMove(at, destination)
		j.requireRoom(destination, &next, j.height(at.Name, tree.MaxFolderDepth+1))
	}
	if !next.Equal(at.Node) {
		j.requireFreeName(destination, &next)
		j.put(verb, at.Node, &next)
	}
}

// height counts the levels of active folders from this one down, up to limit.
func (j *judgement) height(folder tree.Name, limit int) int {
	below := 0
	if limit > 1 {
		for _, child := range j.ActiveFolders(folder) {
			below = max(below, j.height(child, limit-1))
		}
	}
	return below + 1
}

// requireRoom checks that parent can take one more folder, of the given height.
func (j *judgement) requireRoom(parent *access.Node, folder *tree.Node, height int) {
	if !parent.Exists() {
		return
	}
	if depth := parent.Depth(); depth+height > tree.MaxFolderDepth {
		j.Refuse(TooDeep, FieldParent, "Folders would nest too deeply under "+string(parent.Name),
			"%s is at level %d, and %s adds %d, which makes %d levels of folders. The limit is %d.",
			parent, depth, iam.Quote(folder.DisplayName), height, depth+height, tree.MaxFolderDepth)
	}
	if count := len(j.ActiveFolders(parent.Name)); count >= tree.MaxFolderFanOut {
		j.Refuse(TooMany, FieldParent, string(parent.Name)+" has too many folders",
			"%s would hold %d active folders with %s. The limit is %d; group some under another folder, or remove one in an earlier apply.",
			parent, count+1, iam.Quote(folder.DisplayName), tree.MaxFolderFanOut)
	}
}

func (j *judgement) requireFreeName(parent *access.Node, folder *tree.Node) {
	if !parent.Exists() || isUnknown(j.Caller, folder.DisplayName) || tree.CheckFolderName(folder.DisplayName) != nil && folder.Name == "" {
		return
	}
	if other := j.ActiveSibling(parent.Name, folder.SiblingKey(), folder.Name); other != nil {
		j.refuseTakenBy(FieldDisplayName, other, fmt.Sprintf("The folder name %s is taken under %s", iam.Quote(folder.DisplayName), parent.Name),
			fmt.Sprintf("%s already has a folder named %s: %s.", parent, iam.Quote(other.DisplayName), other.Name))
	}
}

func (j *judgement) refuseTakenBy(field Field, other *tree.Node, summary, fact string) {
	renaming := j.result.Node != nil
	j.Refuse(Taken, field, summary, "%s", fact).Details = NameTaken{Occupant: Object{Node: other.Name}, OnlyPlanned: j.Planned && !j.NumberUsed(other.Number), Renaming: renaming}
}
