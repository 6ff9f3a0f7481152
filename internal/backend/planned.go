package backend

import (
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// entry is what one step adds to the draft. Its size does not depend on the other steps.
type entry struct {
	// Writes count for the steps that follow.
	Writes []*store.Writes `json:"writes,omitempty"`
	// Doomed are a destroy's writes. Terraform plans removed blocks in no
	// useful order, so they take nothing from other steps and only give warnings.
	Doomed *store.Writes `json:"doomed,omitempty"`
	// Regranted takes over what earlier destroys doomed, which apply will spare.
	Regranted *store.Writes `json:"regranted,omitempty"`
	// Replaced are the writes of a replacement's destroy, which makes room for the steps that follow.
	Replaced *store.Writes `json:"replaced,omitempty"`
	Claims   []claim       `json:"claims,omitempty"`
	Demands  []demand      `json:"demands,omitempty"`
	// Destroyed is a node that the step deletes, and Tenancies its parents if it stays.
	Destroyed tree.Name `json:"destroyed,omitempty"`
	Tenancies []tenancy `json:"tenancies,omitempty"`
	// Vacated is the import id of a replaced object, whose name later steps may take.
	Vacated string `json:"vacated,omitempty"`
	// Warned are the principals of whose lockout the step warned.
	Warned []iam.Member `json:"warned,omitempty"`
}

// planned is the draft's entries, indexed so that no step has to read them all.
type planned struct {
	changes, doomed, replaced store.Overlay
	// revoked are the grants that creates and updates remove, by node.
	revoked map[tree.Name][]iam.Grant
	// dooms marks the nodes on which a destroy removes grants.
	dooms     map[tree.Name]bool
	anyDoomed bool
	claims    map[claimKey][]*claim
	demands   map[iam.Member]map[tree.Name][]*demand
	destroyed map[tree.Name]bool
	tenancies map[tree.Name][]tenancy
	warned    map[iam.Member]bool
	vacated   map[string]bool

	replacedOrganizations map[tree.Name]bool
}

func newPlanned() *planned {
	return &planned{
		revoked:   map[tree.Name][]iam.Grant{},
		dooms:     map[tree.Name]bool{},
		claims:    map[claimKey][]*claim{},
		demands:   map[iam.Member]map[tree.Name][]*demand{},
		destroyed: map[tree.Name]bool{},
		tenancies: map[tree.Name][]tenancy{},
		warned:    map[iam.Member]bool{},
		vacated:   map[string]bool{},

		replacedOrganizations: map[tree.Name]bool{},
	}
}

// over returns the store as the creates and updates planned so far would leave it.
func (p *planned) over(stored *View) *View {
	drafted := stored.through(&p.changes)
	drafted.drafted = true
	return drafted
}

func (p *planned) add(e *entry) {
	for _, writes := range e.Writes {
		p.changes.Put(writes)
		for _, edit := range writes.Policies {
			if len(edit.Remove) > 0 {
				p.revoked[edit.Resource] = append(p.revoked[edit.Resource], edit.Remove...)
			}
		}
	}
	if e.Doomed != nil {
		p.doomed.Put(e.Doomed)
		p.anyDoomed = true
		for _, edit := range e.Doomed.Policies {
			p.dooms[edit.Resource] = true
		}
	}
	if e.Regranted != nil {
		p.doomed.Put(e.Regranted)
	}
	if e.Replaced != nil {
		p.replaced.Put(e.Replaced)
	}
	for i := range e.Claims {
		for _, key := range e.Claims[i].filedUnder() {
			p.claims[key] = append(p.claims[key], &e.Claims[i])
		}
	}
	for i := range e.Demands {
		d := &e.Demands[i]
		if p.demands[d.Principal] == nil {
			p.demands[d.Principal] = map[tree.Name][]*demand{}
		}
		for _, name := range d.Under {
			p.demands[d.Principal][name] = append(p.demands[d.Principal][name], d)
		}
	}
	if e.Destroyed != "" {
		p.destroyed[e.Destroyed] = true
	}
	if e.Destroyed.Kind() == tree.Organization && len(e.Writes) > 0 {
		p.replacedOrganizations[e.Destroyed] = true
	}
	if e.Vacated != "" {
		p.vacated[e.Vacated] = true
	}
	for _, t := range e.Tenancies {
		p.tenancies[t.Parent] = append(p.tenancies[t.Parent], t)
	}
	for _, principal := range e.Warned {
		p.warned[principal] = true
	}
}
