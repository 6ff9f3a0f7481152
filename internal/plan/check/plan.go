// Package check judges a whole plan under every order that Terraform may take.
//
// It first makes all the calls in one order, as if each succeeded. That gives
// the hierarchy afterwards, and the outcome of every call that nothing races
// with. For each other call it tries the orders of just the calls that bear on it.
package check

import (
	"fmt"
	"strings"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/plan"
)

// Address is Terraform's address of a resource or of one of its instances.
type Address string

// Location is where a block is written. It is zero if that is not known.
type Location struct {
	File string
	Line int
}

// Action is one of the actions of a change, as the plan spells it.
type Action string

// Plan is a plan in the engine's terms.
type Plan struct {
	Resources []*Resource
	Order     *Order
	// Gone are the objects that the plan's refresh found deleted.
	Gone []Snapshot
	// NotJudged counts the changes of every other type.
	NotJudged map[string]int
	Partial   bool
	// Findings are about the plan as a whole.
	Findings []Finding
	// StandIns are the numbers made up for new nodes, and the resources that create those.
	StandIns map[tree.Number]Address
	// Sensitive are the values that no report may show.
	Sensitive []string
}

// Resource is an instance of a type that is judged. It may have no change.
type Resource struct {
	Address, Block Address
	Location
	// Actions is nil if there is no change.
	Actions []Action
	// Google is true for a resource of Google's provider, and false for one of this provider.
	Google bool
	// Alias tells provider configurations apart.
	Alias plan.Alias
	// Principal may be NoPrincipal or an UnknownPrincipal.
	Principal iam.Member
	// StoreID is that of the store that this provider planned on, or empty.
	StoreID store.ID
	// Subject is the node that it makes or is made on, and Kind the kind of that.
	Subject tree.Name
	Kind    tree.Kind

	// Prior is nil for a new object. Refresh is what it takes to read it.
	Prior   *Snapshot
	Refresh []rules.Use
	// Declares is the part of the subject's policy that it owns afterwards, or nil.
	Declares *rules.PolicyPart
	// Manage is what it takes to read and change the object afterwards.
	Manage []rules.Need
	// Destroy and Apply are nil if the plan has no such step.
	Destroy, Apply *Step
	Cautions       []rules.Message
	// HasSensitive is true if the plan marks any of its values so.
	HasSensitive bool
}

// Snapshot is an object as the refreshed state has it. One of Node, Role, Group and Part is set.
type Snapshot struct {
	Node   *tree.Node
	Role   *iam.Role
	Group  *tree.Group
	Target tree.Name
	Part   *rules.PolicyPart
}

// Step is a destroy, or a create or an update. The calls of other steps may come between its own.
type Step struct {
	Vertex Vertex
	Calls  []Call
	// Unknown names the arguments whose values are not known.
	Unknown []string

	resource *Resource
	calls    []*call
}

// Call is what a provider asks for at one moment. Change may be nil.
type Call struct {
	Uses   []rules.Use
	Change rules.Change
	// Prevented is true if the provider refuses to make it.
	Prevented bool
}

// The principals that have no name are service accounts of a domain that cannot
// exist, so that each can be granted a creator's roles.
const (
	unnamedDomain = "@unnamed.invalid"
	// NoPrincipal acts if nobody was named.
	NoPrincipal = iam.Member(iam.ServiceAccount) + "unnamed" + unnamedDomain
)

// UnknownPrincipal acts for the provider configuration with this number, which names one that cannot be worked out.
func UnknownPrincipal(number int) iam.Member {
	return iam.Member(fmt.Sprintf("%sunnamed%d%s", iam.ServiceAccount, number, unnamedDomain))
}

func isUnnamed(principal iam.Member) bool { return strings.HasSuffix(string(principal), unnamedDomain) }

func (r *Resource) steps() (steps []*Step) {
	for _, step := range []*Step{r.Destroy, r.Apply} {
		if step != nil {
			steps = append(steps, step)
		}
	}
	return steps
}

func (s *Step) destroys() bool { return s == s.resource.Destroy }
