package check

import (
	"slices"
)

// Vertex is a step, or anything else that Terraform's graph has between steps.
type Vertex int

// Order says which vertices Terraform finishes before it starts which others.
type Order struct {
	next, previous [][]Vertex
	// waitsForMore is true for a vertex that may have dependencies beyond its edges.
	waitsForMore []bool

	// The rest is set by sort. cyclic is true if edges had to be dropped.
	sorted   []Vertex
	position []int
	cyclic   bool
	// Most paths pass through a hub: a vertex with many edges. above and below
	// have a bit for each hub that a vertex is, comes after, or comes before.
	isHub        []bool
	above, below []hubSet
	visited      []int
	visit        int
}

type hubSet [8]uint64

const leastHubEdges = 8

func (h *hubSet) add(other *hubSet) {
	for i := range h {
		h[i] |= other[i]
	}
}

func (h *hubSet) meets(other *hubSet) bool {
	for i := range h {
		if h[i]&other[i] != 0 {
			return true
		}
	}
	return false
}

// Add adds a vertex.
func (o *Order) Add() Vertex {
	o.next, o.previous = append(o.next, nil), append(o.previous, nil)
	o.waitsForMore = append(o.waitsForMore, false)
	return Vertex(len(o.next) - 1)
}

// MayWaitForMore notes that a vertex may have dependencies that cannot be seen.
func (o *Order) MayWaitForMore(v Vertex) { o.waitsForMore[v] = true }

// Connect makes one vertex wait for another.
func (o *Order) Connect(first, then Vertex) {
	if first != then {
		o.next[first], o.previous[then] = append(o.next[first], then), append(o.previous[then], first)
	}
}

// sort chooses one permitted order, in which the vertices that late accepts come only when no other can.
func (o *Order) sort(late func(Vertex) bool) {
	count := len(o.next)
	waiting, queued := make([]int, count), make([]bool, count)
	var soon, later []Vertex
	enqueue := func(v Vertex) {
		if queued[v] = true; late(v) {
			later = append(later, v)
		} else {
			soon = append(soon, v)
		}
	}
	for v := range Vertex(count) {
		if waiting[v] = len(o.previous[v]); waiting[v] == 0 {
			enqueue(v)
		}
	}
	o.sorted, o.position = nil, make([]int, count)
	for stuck := Vertex(0); len(o.sorted) < count; {
		var v Vertex
		switch {
		case len(soon) > 0:
			v, soon = soon[0], soon[1:]
		case len(later) > 0:
			v, later = later[0], later[1:]
		default:
			for queued[stuck] {
				stuck++
			}
			v, queued[stuck], o.cyclic = stuck, true, true
		}
		o.position[v], o.sorted = len(o.sorted), append(o.sorted, v)
		for _, then := range o.next[v] {
			if waiting[then]--; waiting[then] == 0 && !queued[then] {
				enqueue(then)
			}
		}
	}
	for v := range Vertex(count) {
		o.next[v] = slices.DeleteFunc(o.next[v], func(then Vertex) bool { return o.position[then] < o.position[v] })
		o.previous[v] = slices.DeleteFunc(o.previous[v], func(first Vertex) bool { return o.position[first] > o.position[v] })
	}
	o.findHubs()
}

func (o *Order) findHubs() {
	count := len(o.next)
	o.isHub, o.above, o.below, o.visited = make([]bool, count), make([]hubSet, count), make([]hubSet, count), make([]int, count)
	edges := func(v Vertex) int { return len(o.next[v]) + len(o.previous[v]) }
	hubs := slices.DeleteFunc(slices.Clone(o.sorted), func(v Vertex) bool { return edges(v) < leastHubEdges })
	slices.SortStableFunc(hubs, func(a, b Vertex) int { return edges(b) - edges(a) })
	for i, v := range hubs[:min(len(hubs), len(hubSet{})*64)] {
		o.isHub[v], o.above[v][i/64], o.below[v][i/64] = true, 1<<(i%64), 1<<(i%64)
	}
	for _, v := range o.sorted {
		for _, first := range o.previous[v] {
			o.above[v].add(&o.above[first])
			o.waitsForMore[v] = o.waitsForMore[v] || o.waitsForMore[first]
		}
	}
	for _, v := range slices.Backward(o.sorted) {
		for _, then := range o.next[v] {
			o.below[v].add(&o.below[then])
		}
	}
}

// before reports whether a path leads from first to then.
func (o *Order) before(first, then Vertex) bool {
	switch {
	case o.position[first] >= o.position[then]:
		return false
	case o.below[first].meets(&o.above[then]):
		return true
	case o.isHub[first] || o.isHub[then]:
		return false
	}
	o.visit++
	for stack := []Vertex{first}; len(stack) > 0; {
		v := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		for _, next := range o.next[v] {
			if next == then {
				return true
			}
			if !o.isHub[next] && o.visited[next] != o.visit && o.position[next] < o.position[then] {
				o.visited[next], stack = o.visit, append(stack, next)
			}
		}
	}
	return false
}
