// Package plan finds what several changes do to one another: who is evicted or
// locked out, which resources compete for a grant, and which folder will not be
// empty. It is given one Step at a time, and knows nothing of where they come from.
package plan

import (
	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Entry is what one step adds to a plan. Its size does not depend on the other
// steps, and it encodes as JSON, so that processes can share a plan.
type Entry struct {
	// Writes count for the steps that follow.
	Writes []*store.Writes `json:"writes,omitempty"`
	// PendingDeletes are a destroy's writes, and the grants that a step makes
	// again. Terraform plans removed blocks in no useful order, so these never
	// make the rules refuse another step.
	PendingDeletes []*store.Writes `json:"pending_deletes,omitempty"`
	// Replaced are the writes of a replacement's destroy, whose name and room later steps may take.
	Replaced *store.Writes `json:"replaced,omitempty"`
	// FreesName is true if the step renames or moves a folder.
	FreesName bool `json:"frees_name,omitempty"`
	// Undo takes back the update of Instance, should -replace plan it again as a create.
	Undo     *store.Writes `json:"undo,omitempty"`
	Instance Instance      `json:"instance,omitempty"`

	// The rest is what each check compares with the other steps.
	Ownerships        []ownership         `json:"ownerships,omitempty"`
	Requirements      []requirement       `json:"requirements,omitempty"`
	Reliances         []reliance          `json:"reliances,omitempty"`
	Removed           []rules.PlacedGrant `json:"removed,omitempty"`
	AtRisk            []rules.PlacedGrant `json:"at_risk,omitempty"`
	KeptAdministrator *keptAdministrator  `json:"kept_administrator,omitempty"`
	NewAdministrators *newAdministrators  `json:"new_administrators,omitempty"`
	Destroyed         *destruction        `json:"destroyed,omitempty"`
	Uses              []use               `json:"uses,omitempty"`
	// Warned and RolesNotLoaded are the warnings that need not be given again.
	Warned         []lockoutWarning `json:"warned,omitempty"`
	RolesNotLoaded []iam.RoleName   `json:"roles_not_loaded,omitempty"`

	// Declaration is set, alone, in an entry that is a block's rather than a step's.
	Declaration *Declaration `json:"declaration,omitempty"`
}

// Refused returns what a step adds if it is refused. Others are not blamed for
// a change that will not happen, but may still compete with it.
func (e *Entry) Refused() *Entry { return &Entry{Ownerships: e.Ownerships} }

// Plan is the entries so far, indexed so that no step has to read them all. It is for one goroutine.
type Plan struct {
	entries int

	changes, pendingDeletes, replaced store.Overlay
	anyPendingDeletes, freesNames     bool
	// revoked are the grants that creates and updates remove, by node.
	revoked               map[tree.Name][]iam.Grant
	undo                  map[Instance]*store.Writes
	replacedOrganizations map[tree.Name]bool

	ownerships   map[ownershipKey][]*ownership
	requirements map[iam.Member]map[tree.Name][]*requirement
	destroys     destroyIndex
	destroyed    map[rules.Object]*destruction
	uses         map[rules.Object][]use
	declared     declarations
	shared       sharedGrants

	warned         map[lockoutWarning]bool
	rolesNotLoaded map[iam.RoleName]bool
}

// New returns an empty plan.
func New() *Plan {
	return &Plan{
		revoked:               map[tree.Name][]iam.Grant{},
		undo:                  map[Instance]*store.Writes{},
		ownerships:            map[ownershipKey][]*ownership{},
		requirements:          map[iam.Member]map[tree.Name][]*requirement{},
		shared:                sharedGrants{blocksLeft: map[iam.Grant]int{}, atRisk: map[iam.Grant][]tree.Name{}},
		destroys:              newDestroyIndex(),
		destroyed:             map[rules.Object]*destruction{},
		uses:                  map[rules.Object][]use{},
		warned:                map[lockoutWarning]bool{},
		rolesNotLoaded:        map[iam.RoleName]bool{},
		replacedOrganizations: map[tree.Name]bool{},
	}
}

// Over returns the store as the creates and updates planned so far would leave it.
func (p *Plan) Over(stored *access.View) *access.View { return stored.Through(&p.changes) }

// Add makes a step count for those that follow.
func (p *Plan) Add(e *Entry) {
	if p.shared.add(e); e.Declaration != nil {
		p.declared.add(e.Declaration)
		return
	}
	p.entries++
	p.destroys.add(e, p.entries)
	p.freesNames = p.freesNames || e.Replaced != nil || e.FreesName
	for _, writes := range e.Writes {
		p.changes.Put(writes)
		for _, edit := range writes.Policies {
			if len(edit.Remove) > 0 {
				p.revoked[edit.Resource] = append(p.revoked[edit.Resource], edit.Remove...)
			}
		}
	}
	for _, writes := range e.PendingDeletes {
		p.pendingDeletes.Put(writes)
		p.anyPendingDeletes = true
	}
	if e.Replaced != nil {
		p.replaced.Put(e.Replaced)
	}
	if e.Undo != nil {
		p.undo[e.Instance] = e.Undo
	}
	for i := range e.Ownerships {
		for _, key := range e.Ownerships[i].filedUnder() {
			p.ownerships[key] = append(p.ownerships[key], &e.Ownerships[i])
		}
	}
	for i := range e.Requirements {
		r := &e.Requirements[i]
		if p.requirements[r.Principal] == nil {
			p.requirements[r.Principal] = map[tree.Name][]*requirement{}
		}
		for _, name := range r.Under {
			p.requirements[r.Principal][name] = append(p.requirements[r.Principal][name], r)
		}
	}
	if d := e.Destroyed; d != nil {
		p.destroyed[d.Object] = d
		if d.Replaced && d.Object.Node.Kind() == tree.Organization {
			p.replacedOrganizations[d.Object.Node] = true
		}
	}
	for _, u := range e.Uses {
		p.uses[u.Object] = append(p.uses[u.Object], u)
	}
	for _, warning := range e.Warned {
		p.warned[warning] = true
	}
	for _, role := range e.RolesNotLoaded {
		p.rolesNotLoaded[role] = true
	}
}
