package planfile

import (
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/plan/check"
)

// isDestroyedLate reports whether an instance has create_before_destroy.
func (g *graph) isDestroyedLate(in *instance) bool {
	if in.does(create) {
		return in.change.Change.Actions[0] == create
	}
	return in.change.Deposed != "" || g.createFirst[in.block]
}

// addDestroyEdges orders an instance's steps against those of its dependencies in the state, or for a new one in the configuration.
//
// A destroy comes before the destroys of its dependencies. It also comes before
// the creates and updates of its dependencies and dependents, unless it has
// create_before_destroy, which puts it after them.
func (g *graph) addDestroyEdges(in *instance) {
	late := g.isDestroyedLate(in)
	if in.does(destroy) && in.does(create) {
		if late {
			g.connect(in.apply, in.destroy)
		} else {
			g.connect(in.destroy, in.apply)
		}
	}
	dependencies := in.dependsOn
	if dependencies == nil && in.isApplied() && len(g.destroyed) > 0 {
		dependencies = g.destroyedDependencies(g.at(started, in.block))
	}
	for _, block := range dependencies {
		if block == in.block {
			continue
		}
		if in.isApplied() && in.Mode == "managed" && g.destroyed[block] != nil {
			g.connect(g.meeting(afterEarlyDestroys, block, in), in.apply)
			g.connect(in.apply, g.meeting(beforeLateDestroys, block, in))
		}
		if in.does(destroy) && g.destroyed[block] != nil {
			g.connect(in.destroy, g.meeting(beforeDestroys, block, in))
		}
		if in.does(destroy) && g.applied[block] != nil && late {
			g.connect(g.meeting(afterApplies, block, in), in.destroy)
		} else if in.does(destroy) && g.applied[block] != nil {
			g.connect(in.destroy, g.meeting(beforeApplies, block, in))
		}
	}
}

// meeting is the junction between a dependent and a block's steps. Within one
// module, those of the module's other instances take no part.
func (g *graph) meeting(moment moment, block string, dependent *instance) check.Vertex {
	steps, id := g.destroyed[block], junction{moment: moment, address: block}
	if moment == beforeApplies || moment == afterApplies {
		steps = g.applied[block]
	}
	sameModule := steps[0].path.Prefix() == dependent.path.Prefix()
	if sameModule {
		id.within = dependent.scope
	}
	v, isNew := g.junction(id)
	if !isNew {
		return v
	}
	if sameModule {
		steps = g.inScope[blockInScope{dependent.scope, block}]
	}
	for _, other := range steps {
		destroyed, late := other.does(destroy), g.isDestroyedLate(other)
		switch {
		case moment == beforeApplies && other.isApplied():
			g.connect(v, other.apply)
		case moment == afterApplies && other.isApplied():
			g.connect(other.apply, v)
		case destroyed && (moment == beforeDestroys || moment == beforeLateDestroys && late):
			g.connect(v, other.destroy)
		case destroyed && moment == afterEarlyDestroys && !late:
			g.connect(other.destroy, v)
		}
	}
	return v
}

// destroyedDependencies lists the blocks that lose an instance and that a junction waits for, however indirectly.
func (g *graph) destroyedDependencies(v check.Vertex) []string {
	blocks, known := g.destroyedBefore[v]
	if known || g.edges > MaxEdges {
		return blocks
	}
	g.destroyedBefore[v] = nil // A cycle ends here.
	if block := g.blockAt[v]; g.destroyed[block] != nil {
		blocks = []string{block}
	}
	for _, first := range g.refersTo[v] {
		blocks = append(blocks, g.destroyedDependencies(first)...)
	}
	g.edges += len(blocks)
	g.destroyedBefore[v] = iam.SortedSet(blocks)
	return g.destroyedBefore[v]
}
