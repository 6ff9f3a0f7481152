package check

import (
	"cmp"
	"slices"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/plan"
)

// baseline is the hierarchy before the plan: the store, with the plan's refreshed state over it.
type baseline struct {
	stored, initial *access.View
	// exact is true if the store is the very one that this provider will apply to.
	exact bool
	// assumed are the nodes that the store lacks, so that their children are not known.
	assumed map[tree.Name]bool
	// inState are the grants that the state has.
	inState map[rules.PlacedGrant]bool
	// created are the nodes that the plan creates, under their names and numbers.
	created map[tree.Name]tree.Name
}

// isExact reports whether the store is all there is to know about a resource.
func (j *judgement) isExact(r *Resource) bool { return j.exact && !r.Google }

func (j *judgement) layBaseline(stored *access.View) {
	j.baseline = baseline{
		stored: stored, assumed: map[tree.Name]bool{},
		inState: map[rules.PlacedGrant]bool{}, created: map[tree.Name]tree.Name{},
	}
	j.exact = !slices.ContainsFunc(j.Resources, func(r *Resource) bool {
		return !r.Google && (r.StoreID != "" && r.StoreID != j.StoreID || r.Prior != nil && j.StoreID == "")
	})
	switch {
	case !j.exact:
		j.findings = append(j.findings, Finding{Kind: KindCaution, Summary: "The plan was made on another store",
			Detail: "What this store lacks is taken as not known. Name the provider's store with --store."})
	case j.StoreID == "" && slices.ContainsFunc(j.Resources, func(r *Resource) bool { return r.Google }):
		j.findings = append(j.findings, Finding{Kind: KindCaution, Summary: "There is no store",
			Detail: "The organization is not known, so only the plan itself is judged. Load an export with the load command, or name a store with --store."})
	}
	overlay := &store.Overlay{}
	for _, c := range j.calls {
		if name, number := createdBy(c.Change); name != "" {
			j.created[name], j.created[name.Kind().Name(string(number))] = name, name
		}
	}
	for _, r := range j.Resources {
		if r.Prior != nil && r.Prior.Node != nil {
			overlay.Put(j.refreshedNode(r.Prior.Node))
		}
	}
	j.initial = stored.Through(overlay)
	j.useCanonicalNames()
	j.assumeMissingNodes(overlay)
	j.layObjects(overlay)
	j.initial = stored.Through(overlay)
}

// createdBy is empty for a change that creates no node, or one with no known name.
func createdBy(change rules.Change) (tree.Name, tree.Number) {
	switch c := change.(type) {
	case rules.CreateFolder:
		return tree.Folder.Name(string(c.Number)), c.Number
	case rules.CreateProject:
		return tree.Project.Name(c.ID), c.Number
	case rules.CreateOrganization:
		if c.Name != tree.Unknown {
			return c.Name, tree.Number(c.Name.ID())
		}
	}
	return "", ""
}

func (j *judgement) refreshedNode(state *tree.Node) *store.Writes {
	next, writes := *state, &store.Writes{}
	known := j.stored.Record(state.Name)
	if known == nil && state.Name.Kind() == tree.Project && state.Number != "" {
		// An export with no resource record knows a project only by its number.
		if known = j.stored.Record(tree.Project.Name(string(state.Number))); known != nil {
			writes.Policies = []store.PolicyEdit{{Resource: state.Name, Add: j.stored.Policy(known.Name).Grants()}}
			writes.ErasedNodes = []tree.Name{known.Name}
		}
	}
	if j.assumed[state.Name], next.Loaded.PolicyUnknown = known == nil, known == nil; known != nil {
		next.Creator, next.CreatorRoles, next.CreateTime, next.Loaded = known.Creator, known.CreatorRoles, known.CreateTime, known.Loaded
		next.Loaded.ParentUnknown = false
	}
	if next.DisplayName == "" {
		next.DisplayName, next.PlaceholderName = next.Name.ID(), true
	}
	if next.State != tree.Active {
		next.DeleteTime, next.Loaded.DeleteTimeUnknown = j.stored.Now(), true
	}
	writes.Nodes = []*tree.Node{&next}
	return writes
}

func (j *judgement) canonical(name tree.Name) tree.Name {
	if !name.IsProjectNumber() {
		return name
	}
	return cmp.Or(j.created[name], j.initial.Canonical(name))
}

func (j *judgement) canonicalPart(part *rules.PolicyPart) *rules.PolicyPart {
	if part = part.Canonical(j.initial); part != nil {
		for i, binding := range part.Bindings {
			if parent := tree.RoleParent(binding.Role); parent.IsProjectNumber() {
				part.Bindings[i].Role = j.canonical(parent).Role(binding.Role.ID())
			}
		}
	}
	return part
}

// useCanonicalNames spells each project by its id, so that calls can be compared.
func (j *judgement) useCanonicalNames() {
	for _, r := range j.Resources {
		r.Subject, r.Declares = j.canonical(r.Subject), j.canonicalPart(r.Declares)
	}
	for _, c := range j.calls {
		c.Uses = slices.Clone(c.Uses)
		for i := range c.Uses {
			c.Uses[i].Resource = j.canonical(c.Uses[i].Resource)
		}
		switch change := c.Change.(type) {
		case rules.ChangePolicy:
			change.Target, change.Prior, change.Next = j.canonical(change.Target), j.canonicalPart(change.Prior), j.canonicalPart(change.Next)
			c.Change = change
		case rules.PutRole:
			change.Parent = j.canonical(change.Parent)
			c.Change = change
		}
	}
}

// assumeMissingNodes adds the nodes that the plan counts on and that may exist though the store lacks them.
func (j *judgement) assumeMissingNodes(overlay *store.Overlay) {
	assume := func(name tree.Name) {
		if _, err := tree.ParseName(string(name)); err != nil || j.created[name] != "" || j.initial.Record(name) != nil {
			return
		}
		node := &tree.Node{Name: name, Parent: tree.Unknown, DisplayName: name.ID(), PlaceholderName: true, State: tree.Active, Loaded: tree.Loaded{PolicyUnknown: true}}
		if name.Kind() == tree.Organization {
			node.Parent = ""
		}
		j.assumed[name] = true
		overlay.Put(&store.Writes{Nodes: []*tree.Node{node}})
	}
	for _, r := range j.Resources {
		if j.isExact(r) {
			continue
		}
		if r.Prior != nil && r.Prior.Node != nil {
			assume(r.Prior.Node.Parent)
		}
		for _, use := range r.Refresh {
			assume(j.canonical(use.Resource))
		}
	}
	for _, c := range j.calls {
		if !j.isExact(c.Resource) {
			for _, name := range c.nodes() {
				assume(name)
			}
		}
	}
}

// nodes lists those that a call refers to, which is not one that it creates.
func (c *call) nodes() (names []tree.Name) {
	for _, use := range c.Uses {
		names = append(names, use.Resource)
	}
	if target := plan.Target(c.Change); target != "" {
		names = append(names, target)
	}
	if parent := c.destination(); parent != "" {
		names = append(names, parent)
	}
	return names
}

// destination is the parent under which a call creates or moves a node, or empty.
func (c *call) destination() tree.Name {
	var moved *tree.Name
	switch change := c.Change.(type) {
	case rules.CreateFolder:
		return change.Parent
	case rules.CreateProject:
		return change.Parent
	case rules.UpdateFolder:
		moved = change.Parent
	case rules.UpdateProject:
		moved = change.Parent
	}
	if moved == nil {
		return ""
	}
	return *moved
}

// layObjects adds the roles, groups and grants of the state, and takes away what its refresh found gone.
func (j *judgement) layObjects(overlay *store.Overlay) {
	for _, gone := range j.Gone {
		overlay.Put(j.removalOf(gone))
	}
	for _, r := range j.Resources {
		switch prior := r.Prior; {
		case prior == nil:
		case prior.Role != nil:
			overlay.Put(&store.Writes{Roles: []*iam.Role{prior.Role}})
		case prior.Group != nil:
			overlay.Put(&store.Writes{Groups: []*tree.Group{prior.Group}})
		case prior.Part != nil:
			target, part := j.canonical(prior.Target), j.canonicalPart(prior.Part)
			has, shown := j.initial.Policy(target), part.Grants()
			stale := has.Filter(func(grant iam.Grant) bool {
				return part.Owns(grant) && !shown.Has(grant) && !j.inState[rules.Placed(target, grant)]
			})
			if edit := (store.PolicyEdit{Resource: target, Remove: stale.Grants(), Add: shown.Without(has)}); len(edit.Remove)+len(edit.Add) > 0 {
				overlay.Put(&store.Writes{Policies: []store.PolicyEdit{edit}})
			}
			for _, grant := range shown.Grants() {
				j.inState[rules.Placed(target, grant)] = true
			}
			if node := j.initial.Record(target); node != nil && node.Loaded.PolicyUnknown && part.Extent == rules.WholePolicy {
				known := *node
				known.Loaded.PolicyUnknown = false
				overlay.Put(&store.Writes{Nodes: []*tree.Node{&known}})
			}
		}
	}
}

func (j *judgement) removalOf(gone Snapshot) *store.Writes {
	var change rules.Change
	switch {
	case gone.Node != nil:
		change = rules.DeleteNode{Name: gone.Node.Name}
	case gone.Role != nil:
		change = rules.DeleteRole{Name: gone.Role.Name}
	case gone.Group != nil:
		change = rules.DeleteGroup{Name: gone.Group.GroupName}
	default:
		change = rules.ChangePolicy{Target: j.canonical(gone.Target), Prior: gone.Part}
	}
	return &rules.Caller{View: j.stored, Principal: rules.Operator, Planned: true, MayRemoveLastAdministrator: true}.Judge(change).Writes
}
