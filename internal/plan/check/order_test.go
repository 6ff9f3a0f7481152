package check

import (
	"math/rand/v2"
	"testing"
)

func TestBeforeFindsEveryPath(t *testing.T) {
	for seed := range uint64(20) {
		const count = 120
		random, o := rand.New(rand.NewPCG(seed, 0)), &Order{}
		var reaches [count][count]bool
		for then := range Vertex(count) {
			o.Add()
			for first := range then {
				// Every tenth vertex has many edges, and so is a hub.
				if random.IntN(60) == 0 || (first%10 == 0 || then%10 == 0) && random.IntN(12) == 0 {
					o.Connect(first, then)
					for earlier := range Vertex(count) {
						reaches[earlier][then] = reaches[earlier][then] || earlier == first || reaches[earlier][first]
					}
				}
			}
		}
		o.sort(func(v Vertex) bool { return v%2 == 0 })
		for first := range Vertex(count) {
			for then := range Vertex(count) {
				if o.before(first, then) != reaches[first][then] {
					t.Fatalf("seed %d: whether %d comes before %d is not %t", seed, first, then, reaches[first][then])
				}
			}
		}
	}
}

func TestACycleStillGivesAnOrder(t *testing.T) {
	o := &Order{}
	a, b := o.Add(), o.Add()
	o.Connect(a, b)
	o.Connect(b, a)
	if o.sort(func(Vertex) bool { return false }); !o.cyclic || len(o.sorted) != 2 || o.before(a, b) == o.before(b, a) {
		t.Errorf("the order is %v", o.sorted)
	}
}
