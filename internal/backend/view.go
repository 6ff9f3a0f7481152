package backend

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// View is the hierarchy at one moment. It loads only what it is asked about,
// and remembers it. After a failed read it answers as if the record were
// absent, and the failure overrides whatever was concluded.
type View struct {
	reader store.Reader
	now    time.Time
	err    error
	// drafted is true if the view includes planned changes, and so may hold unknown values.
	drafted bool
	// missingStore names the store if it does not exist.
	missingStore string

	footholds  map[tree.Name]foothold
	ladder     ladder
	identities map[tree.GroupName]*identity
	roles      map[iam.RoleName]definition
}

// place is a node with its policy and its ancestors.
type place struct {
	*tree.Node
	policy   iam.Policy
	parent   *place
	foothold foothold
	// organization is empty for a project that has none, and while adrift.
	organization tree.Name
	// adrift means that the ancestors are not all known, which happens only in a plan.
	adrift bool
}

// definition is a role, or nil if undefined, and the node that it belongs to if custom.
type definition struct {
	*iam.Role
	owner tree.Name
}

func newView(reader store.Reader, now time.Time) *View {
	return &View{
		reader:     reader,
		now:        now,
		footholds:  map[tree.Name]foothold{},
		identities: map[tree.GroupName]*identity{},
		roles:      map[iam.RoleName]definition{},
	}
}

// through returns a view of the same moment through an overlay on this one.
func (v *View) through(overlay *store.Overlay) *View {
	overlay.Base = v.reader
	layered := newView(overlay, v.now)
	layered.drafted, layered.missingStore = v.drafted, v.missingStore
	return layered
}

// with returns the view as it would be after the writes.
func (v *View) with(writes ...*store.Writes) *View {
	overlay := &store.Overlay{}
	for _, w := range writes {
		overlay.Put(w)
	}
	return v.through(overlay)
}

func (v *View) note(err error) {
	if v.err == nil {
		v.err = err
	}
}

// settle returns a failed read if there was one, and otherwise err.
func (v *View) settle(err error) error {
	if v.err != nil {
		return v.err
	}
	return err
}

// read fetches one record and notes a failure.
func read[K, V any](v *View, fetch func(K) (V, error), key K) V {
	value, err := fetch(key)
	v.note(err)
	return value
}

// record returns the node for any spelling of its name, even one that is gone.
func (v *View) record(name tree.Name) *tree.Node {
	if name.IsProjectNumber() {
		return read(v, v.reader.ProjectByNumber, tree.Number(name.ID()))
	}
	return read(v, v.reader.Node, name)
}

// foothold is false for a node that does not exist or is gone.
func (v *View) foothold(name tree.Name) (foothold, bool) {
	hold, known := v.footholds[name]
	if !known {
		hold = v.load(name)
	}
	return hold, hold.active || hold.rung != noRung && !v.ladder.places[hold.rung].Gone(v.now)
}

// place returns nil for a node that does not exist or is gone.
func (v *View) place(name tree.Name) *place {
	if hold, present := v.foothold(name); present {
		return v.ladder.places[hold.rung]
	}
	return nil
}

func (v *View) load(name tree.Name) foothold {
	node := v.record(name)
	// Until it is complete it counts as absent, so a cycle ends as a missing parent.
	v.footholds[name] = foothold{rung: noRung}
	if node == nil {
		return v.footholds[name]
	}
	at := &place{Node: node, policy: read(v, v.reader.Policy, node.Name)}
	if node.Name.Kind() == tree.Organization {
		at.organization = node.Name
	} else if node.Parent != "" {
		at.parent = v.place(node.Parent)
		if at.adrift = at.parent == nil || at.parent.adrift; !at.adrift {
			at.organization = at.parent.organization
		}
	}
	at.foothold = v.ladder.add(at)
	v.footholds[name] = at.foothold
	return at.foothold
}

// nowhere stands in for a node that is unknown or missing, so that the other
// parts of a change can still be judged.
func nowhere(name tree.Name) *place {
	return &place{Node: &tree.Node{Name: name, State: tree.Active}, adrift: true}
}

// exists is false for a place from nowhere.
func (p *place) exists() bool { return p.DisplayName != "" }

// within reports whether p is the named node or below it.
func (p *place) within(name tree.Name) bool {
	for ; p != nil; p = p.parent {
		if p.Name == name {
			return true
		}
	}
	return false
}

// lineage lists p and its ancestors, nearest first.
func (p *place) lineage() []tree.Name {
	var names []tree.Name
	for ; p != nil; p = p.parent {
		names = append(names, p.Name)
	}
	return names
}

// depth counts the folders from the organization down to p.
func (p *place) depth() int {
	depth := 0
	for ; p != nil; p = p.parent {
		if p.Name.Kind() == tree.Folder {
			depth++
		}
	}
	return depth
}

// String gives the path and the name, for messages.
func (p *place) String() string {
	if !p.exists() {
		return string(p.Name)
	}
	var path []string
	for at := p; at != nil; at = at.parent {
		path = append(path, at.DisplayName)
	}
	slices.Reverse(path)
	return strconv.Quote(strings.Join(path, "/")) + " (" + string(p.Name) + ")"
}

// Canonical returns projects/PROJECT_ID for projects/NUMBER, and any other name as it is.
func (v *View) Canonical(name tree.Name) tree.Name {
	if name.IsProjectNumber() {
		if node := v.record(name); node != nil {
			return node.Name
		}
	}
	return name
}

// CanonicalRole is Canonical for the project that a custom role belongs to.
func (v *View) CanonicalRole(name iam.RoleName) iam.RoleName {
	if owner := tree.RoleParent(name); owner.IsProjectNumber() {
		return v.Canonical(owner).Role(name.ID())
	}
	return name
}

// role prefers a stored definition to the built-in one.
func (v *View) role(name iam.RoleName) definition {
	found, known := v.roles[name]
	if !known {
		found = definition{Role: read(v, v.reader.Role, name), owner: tree.RoleParent(name)}
		if found.Role == nil {
			found.Role = iam.Builtin(name)
		}
		v.roles[name] = found
	}
	return found
}

func (v *View) activeChildren(parent tree.Name) []*tree.Node {
	return slices.DeleteFunc(slices.Clone(read(v, v.reader.Children, parent)), func(child *tree.Node) bool {
		return child.State != tree.Active
	})
}

// descend visits top and then the nodes below it, parents first, going into
// those for which visit returns true.
func (v *View) descend(top *tree.Node, visit func(*tree.Node) bool) {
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
