package backend

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"time"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Choice is a yes or no that a plan may not know yet.
type Choice uint8

// The choices.
const (
	No Choice = iota
	Yes
	Undecided
)

// DefaultCreatorRoles returns what the creator of a node is granted on it, in order.
func DefaultCreatorRoles(kind tree.Kind) []iam.RoleName {
	return map[tree.Kind][]iam.RoleName{
		tree.Organization: {iam.OrganizationRoleAdmin, iam.FolderAdmin, iam.OrganizationAdmin, iam.ProjectCreator},
		tree.Folder:       {iam.FolderAdmin, iam.FolderEditor},
		tree.Project:      {iam.Owner},
	}[kind]
}

// CheckCreatorRole refuses a role beyond the defaults: creating a node is no
// way to grant oneself others.
func CheckCreatorRole(kind tree.Kind, role iam.RoleName) error {
	if defaults := DefaultCreatorRoles(kind); !slices.Contains(defaults, role) {
		return fmt.Errorf("%s is not among the creator's default roles, which can only be narrowed: %s", iam.Quote(role), iam.Join(defaults))
	}
	return nil
}

// creatorRoles checks the roles asked for. nil asks for the defaults.
func (j *judgement) creatorRoles(kind tree.Kind, asked []iam.RoleName) []iam.RoleName {
	if asked == nil {
		return DefaultCreatorRoles(kind)
	}
	for _, role := range asked {
		if !unknown(j, role) {
			j.valid(FieldCreatorRoles, CheckCreatorRole(kind, role))
		}
	}
	return sortedSet(asked)
}

func sortedSet[T ~string](values []T) []T {
	set := append([]T{}, values...)
	slices.Sort(set)
	return slices.Compact(set)
}

// create writes a new node together with its creator's grants.
func (j *judgement) create(node *tree.Node) {
	node.State, node.Creator, node.CreateTime = tree.Active, j.actor, j.now
	grants := make([]iam.Grant, len(node.CreatorRoles))
	for i, role := range node.CreatorRoles {
		grants[i] = iam.Grant{Role: role, Member: j.actor, CreatorDefault: true}
	}
	j.subject = node
	j.writes.Nodes = append(j.writes.Nodes, node)
	j.writes.Policies = append(j.writes.Policies, store.PolicyEdit{Resource: node.Name, Add: grants})
	j.log(operationOn(node.Name, "create"), node.Name, nil, nodeRecord{node, iam.NewPolicy(grants...).Bindings()})
	j.manages(node.Name)
}

// createNameless notes in a plan that a node of this kind is created under a
// name that is not known yet, and so may be one that another change refers to.
func (j *judgement) createNameless(kind tree.Kind) {
	j.writes.Nodes = append(j.writes.Nodes, &tree.Node{Name: kind.Name(tree.UnknownText), Parent: tree.Unknown})
}

// newNumber derives a twelve-digit number from what identifies a new node,
// taking the first generation that the store has never used. A plan can then
// know the number, and apply arrives at the same one.
func (j *judgement) newNumber(kind tree.Kind, parent tree.Name, key string) tree.Number {
	const least, span = 100_000_000_000, 900_000_000_000
	for generation := 0; ; generation++ {
		sum := sha256.Sum256(fmt.Appendf(nil, "%s\x00%s\x00%s\x00%d", kind, parent, key, generation))
		number := tree.Number(strconv.FormatUint(least+binary.BigEndian.Uint64(sum[:])%span, 10))
		if !read(j.View, j.reader.NumberUsed, number) {
			return number
		}
	}
}

// undelete returns the active record of a soft-deleted node, and says so in a plan.
func (j *judgement) undelete(at *place) *tree.Node {
	j.require(FieldRestore, at.Name.Kind().Permission("undelete"), at, "restore it")
	restored := *at.Node
	restored.State, restored.DeleteTime = tree.Active, time.Time{}
	j.scope = at.organization
	j.put("undelete", at.Node, &restored)
	j.manages(at.Name)
	if j.drafted {
		j.warn(Caution, FieldRestore, string(at.Name)+" will be restored",
			"%s is deleted, and this plan restores it rather than create a new %s. It keeps its number (%s) and its policy; creator_roles grants nothing more.",
			at, at.Name.Kind(), at.Number)
	}
	return &restored
}
