package planfile

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/hashicorp/hcl/v2"

	"terraform-provider-hierarchy/internal/plan/check"
	"terraform-provider-hierarchy/internal/planfile/config"
)

// MaxEdges is the most dependencies that a plan may have between its steps.
const MaxEdges = 20_000_000

// graph builds the order of Terraform's apply.
//
// As there, what a block refers to comes before all its instances, in every
// instance of its module, even if it has no change itself. A reference with a
// literal key waits only for that instance.
type graph struct {
	order *check.Order
	edges int
	// junctions are the vertices that are not steps.
	junctions map[junction]check.Vertex
	// applied are the instances that are created, updated or read, and destroyed the others that have a step, by block.
	applied, destroyed map[string][]*instance
	byKey              map[junction][]*instance
	inScope            map[blockInScope][]*instance

	// refersTo has what each junction of the configuration waits for, and blockAt the block that each finishes.
	refersTo map[check.Vertex][]check.Vertex
	blockAt  map[check.Vertex]string
	// destroyedBefore remembers, for such a junction, the blocks before it that lose an instance.
	destroyedBefore map[check.Vertex][]string
	// createFirst are the blocks with create_before_destroy.
	createFirst map[string]bool
}

// junction is a moment in the walk, such as when all of a block's instances are applied.
type junction struct {
	moment moment
	// address is that of the thing in the configuration. within is a key, or an instance of its module.
	address, within string
}

type moment uint8

const (
	started moment = iota
	finished
	evaluated
	// The moments at which the destroys of a block, or its creates and updates, meet those of its dependents.
	beforeDestroys
	beforeLateDestroys
	afterEarlyDestroys
	beforeApplies
	afterApplies
)

func buildOrder(configuration *config.Configuration, all *instances, state map[string]recorded) (*check.Order, error) {
	g := &graph{
		order: &check.Order{}, junctions: map[junction]check.Vertex{}, createFirst: map[string]bool{},
		applied: map[string][]*instance{}, destroyed: map[string][]*instance{}, byKey: map[junction][]*instance{}, inScope: map[blockInScope][]*instance{},
		refersTo: map[check.Vertex][]check.Vertex{}, blockAt: map[check.Vertex]string{}, destroyedBefore: map[check.Vertex][]string{},
	}
	for block, had := range state {
		g.createFirst[block] = had.createBeforeDestroy
	}
	for _, in := range all.changed {
		g.addSteps(in, configuration)
	}
	configuration.Root.Walk(g.addModule)
	for key, provider := range config.Sorted(configuration.Providers) {
		g.refer(g.at(evaluated, "provider."+key), provider.Module, provider.References)
	}
	for _, in := range all.changed {
		if g.addDestroyEdges(in); g.edges > MaxEdges {
			return nil, fmt.Errorf("its changes have more than the limit of %d dependencies", MaxEdges)
		}
	}
	return g.order, nil
}

func (g *graph) junction(j junction) (v check.Vertex, isNew bool) {
	v, exists := g.junctions[j]
	if !exists {
		v = g.order.Add()
		g.junctions[j] = v
	}
	return v, !exists
}

func (g *graph) at(moment moment, address string) check.Vertex {
	v, _ := g.junction(junction{moment: moment, address: address})
	return v
}

func (g *graph) connect(first, then check.Vertex) {
	g.order.Connect(first, then)
	g.edges++
}

// depend connects two junctions of the configuration.
func (g *graph) depend(first, then check.Vertex) {
	g.connect(first, then)
	g.refersTo[then] = append(g.refersTo[then], first)
}

func (g *graph) addSteps(in *instance, configuration *config.Configuration) {
	var block *config.Block
	if module := configuration.Root.Find(in.path); module != nil {
		block = module.Resources[in.inModule()]
	}
	g.inScope[blockInScope{in.scope, in.block}] = append(g.inScope[blockInScope{in.scope, in.block}], in)
	if in.isApplied() {
		in.apply = g.order.Add()
		g.connect(g.at(started, in.block), in.apply)
		g.connect(in.apply, g.at(finished, in.block))
		key := junction{address: in.block, within: string(in.key)}
		g.applied[in.block], g.byKey[key] = append(g.applied[in.block], in), append(g.byKey[key], in)
		if block == nil {
			g.order.MayWaitForMore(in.apply)
		}
	}
	if in.does(destroy) {
		in.destroy = g.order.Add()
		g.destroyed[in.block] = append(g.destroyed[in.block], in)
		if block != nil {
			g.connect(g.at(evaluated, "provider."+block.ProviderKey), in.destroy)
			g.createFirst[in.block] = block.CreateBeforeDestroy || g.createFirst[in.block]
		}
	}
}

func (g *graph) addModule(m *config.Module) {
	start, end := g.at(started, m.Prefix), g.at(finished, m.Prefix)
	within := func(first, last check.Vertex) {
		g.depend(start, first)
		g.depend(last, end)
	}
	g.depend(start, end)
	for name, block := range config.Sorted(m.Resources) {
		first, last := g.at(started, m.Prefix+name), g.at(finished, m.Prefix+name)
		g.blockAt[last] = m.Prefix + name
		within(first, last)
		g.depend(first, last)
		g.depend(g.at(evaluated, "provider."+block.ProviderKey), first)
		g.refer(first, m, slices.DeleteFunc(slices.Concat(block.References, block.DependsOn), func(ref hcl.Traversal) bool { return config.Resolve(ref).Name == name }))
	}
	value := func(address string, in *config.Module, references ...[]hcl.Traversal) {
		v := g.at(evaluated, m.Prefix+address)
		within(v, v)
		g.refer(v, in, slices.Concat(references...))
	}
	for name, local := range config.Sorted(m.Locals) {
		value("local."+name, m, local.References)
	}
	for name, output := range config.Sorted(m.Outputs) {
		value("output."+name, m, output.References, output.DependsOn)
	}
	if m.Call == nil {
		return
	}
	for name, argument := range config.Sorted(m.Call.Arguments) {
		value("var."+name, m.Parent, argument.References)
	}
	g.depend(g.at(started, m.Parent.Prefix), start)
	g.depend(end, g.at(finished, m.Parent.Prefix))
	g.refer(start, m.Parent, m.Call.DependsOn)
	if repetition := cmp.Or(m.Call.Count, m.Call.ForEach); repetition != nil {
		g.refer(start, m.Parent, repetition.References)
	}
}

// refer makes a junction wait for what some references in a module are to.
func (g *graph) refer(v check.Vertex, m *config.Module, references []hcl.Traversal) {
	for _, traversal := range references {
		switch ref := config.Resolve(traversal); ref.Subject {
		case config.Variable:
			g.depend(g.at(evaluated, m.Prefix+"var."+ref.Name), v)
		case config.Local:
			if g.depend(g.at(evaluated, m.Prefix+"local."+ref.Name), v); !m.HasSource {
				g.order.MayWaitForMore(v)
			}
		case config.ModuleCall:
			if call := m.Calls[ref.Name]; call != nil && call.Module.Outputs[ref.Attribute] != nil {
				g.depend(g.at(evaluated, call.Module.Prefix+"output."+ref.Attribute), v)
			} else if call != nil {
				g.depend(g.at(finished, call.Module.Prefix), v)
			}
		case config.Resource:
			if m.Resources[ref.Name] != nil {
				g.referToResource(v, m.Prefix+ref.Name, ref.Key)
			}
		case config.Other:
		}
	}
}

func (g *graph) referToResource(v check.Vertex, block string, key config.Key) {
	some := g.byKey[junction{address: block, within: string(key)}]
	if key == "" || some == nil {
		g.depend(g.at(finished, block), v)
		return
	}
	done, isNew := g.junction(junction{finished, block, string(key)})
	for i := 0; isNew && i < len(some); i++ {
		g.connect(some[i].apply, done)
	}
	g.connect(done, v)
	g.refersTo[v] = append(g.refersTo[v], g.at(finished, block))
}
