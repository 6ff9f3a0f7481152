// Package plan finds what several changes do to one another: who is evicted or
// locked out, which resources compete for a grant, and which folder will not be
// empty. It is given one Step at a time, and knows nothing of where they come from.
package plan

import (
	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Entry is what one step adds to a plan. Its size does not depend on the other
// steps, and it encodes as JSON, so that processes can share a plan.
type Entry struct {
	// Writes count for the steps that follow.
	Writes []*store.Writes `json:"writes,omitempty"`
	// PendingDeletes are a destroy's writes, and the grants that a step makes
	// again. Terraform plans removed blocks in no useful order, so these take
	// nothing from other steps and only give warnings.
	PendingDeletes []*store.Writes `json:"pending_deletes,omitempty"`
	// Replaced are the writes of a replacement's destroy, whose name and room later steps may take.
	Replaced *store.Writes `json:"replaced,omitempty"`
	// Undo takes back the update of Instance, should -replace plan it again as a create.
	Undo     *store.Writes `json:"undo,omitempty"`
	Instance Instance      `json:"instance,omitempty"`

	Ownerships   []ownership   `json:"ownerships,omitempty"`
	Requirements []requirement `json:"requirements,omitempty"`
	// Destroyed is a node that the step deletes, and ParentLinks its parents if it stays.
	Destroyed   tree.Name    `json:"destroyed,omitempty"`
	ParentLinks []parentLink `json:"parent_links,omitempty"`
	// Warned are the principals of whose lockout the step warned.
	Warned []iam.Member `json:"warned,omitempty"`
}

// Refused returns what a step adds if it is refused. Others are not blamed for
// a change that will not happen, but may still compete with it.
func (e *Entry) Refused() *Entry { return &Entry{Ownerships: e.Ownerships} }

// Plan is the entries so far, indexed so that no step has to read them all. It is for one goroutine.
type Plan struct {
	changes, pendingDeletes, replaced store.Overlay
	anyPendingDeletes                 bool
	// losesGrants marks the nodes on which a destroy removes grants.
	losesGrants map[tree.Name]bool
	// revoked are the grants that creates and updates remove, by node.
	revoked      map[tree.Name][]iam.Grant
	undo         map[Instance]*store.Writes
	ownerships   map[ownershipKey][]*ownership
	requirements map[iam.Member]map[tree.Name][]*requirement
	destroyed    map[tree.Name]bool
	parentLinks  map[tree.Name][]parentLink
	warned       map[iam.Member]bool

	replacedOrganizations map[tree.Name]bool
}

// New returns an empty plan.
func New() *Plan {
	return &Plan{
		losesGrants:  map[tree.Name]bool{},
		revoked:      map[tree.Name][]iam.Grant{},
		undo:         map[Instance]*store.Writes{},
		ownerships:   map[ownershipKey][]*ownership{},
		requirements: map[iam.Member]map[tree.Name][]*requirement{},
		destroyed:    map[tree.Name]bool{},
		parentLinks:  map[tree.Name][]parentLink{},
		warned:       map[iam.Member]bool{},

		replacedOrganizations: map[tree.Name]bool{},
	}
}

// Over returns the store as the creates and updates planned so far would leave it.
func (p *Plan) Over(stored *access.View) *access.View { return stored.Through(&p.changes) }

// Add makes a step count for those that follow.
func (p *Plan) Add(e *Entry) {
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
		for _, edit := range writes.Policies {
			p.losesGrants[edit.Resource] = true
		}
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
	if e.Destroyed != "" {
		p.destroyed[e.Destroyed] = true
	}
	if e.Destroyed.Kind() == tree.Organization && len(e.Writes) > 0 {
		p.replacedOrganizations[e.Destroyed] = true
	}
	for _, link := range e.ParentLinks {
		p.parentLinks[link.Parent] = append(p.parentLinks[link.Parent], link)
	}
	for _, principal := range e.Warned {
		p.warned[principal] = true
	}
}
