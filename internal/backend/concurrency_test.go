package backend_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/pgtest"
)

const processes = 8

// inParallel starts the workers, and then sets them all going at once.
func inParallel(t *testing.T, location string, work func(id int, ask func(order) reply)) {
	var (
		running sync.WaitGroup
		start   = make(chan struct{})
	)
	for id := range processes {
		w := startWorker(t, location)
		running.Go(func() {
			defer w.stop()
			<-start
			work(id, func(o order) reply {
				answer, err := w.ask(o)
				if err != nil {
					t.Error(err)
				}
				return answer
			})
		})
	}
	close(start)
	running.Wait()
}

func TestRacingFirstWritesAllWork(t *testing.T) {
	for round := range 3 {
		t.Run(fmt.Sprint(round), func(t *testing.T) {
			pgtest.EachStore(t, func(t *testing.T, location string) {
				inParallel(t, location, func(id int, ask func(order) reply) {
					ask(order{Actor: admin, Organization: &backend.CreateOrganization{Domain: fmt.Sprintf("org%d.example", id)}})
				})
				expect(t, "the number of organizations", checkInvariants(openWorld(t, location)), processes)
			})
		})
	}
}

func TestProcessesLoseNoUpdate(t *testing.T) {
	pgtest.EachStore(t, func(t *testing.T, location string) {
		const each = 15
		w := newWorld(t, location)
		folder := w.folder(w.org, "Shared")
		winners := make([]bool, processes)
		inParallel(t, location, func(id int, ask func(order) reply) {
			winners[id] = ask(order{Actor: admin, Folder: &backend.CreateFolder{Parent: w.org, DisplayName: "Contested"}}).Reasons == nil
			for i := range each {
				ask(order{Actor: admin, Policy: new(granting(folder, iam.Viewer, iam.Member(fmt.Sprintf("user:u%d.%d@example.com", id, i))))})
			}
		})
		expect(t, "the number who created the contested folder", len(slices.DeleteFunc(winners, func(won bool) bool { return !won })), 1)
		w.read(func(v *backend.View) error {
			policy, err := v.GetPolicy(admin, folder)
			expect(t, "the number of viewers", len(policy.Members(iam.Slot{Role: iam.Viewer})), processes*each)
			return err
		})
	})
}

// pair is two folders, either of which may be in the other, and whether Bob may move them.
type pair struct {
	parents [2]tree.Name
	mayMove bool
}

func pairModel(org tree.Name, folders []tree.Name) porcupine.Model {
	return porcupine.Model{
		Init: func() any { return pair{parents: [2]tree.Name{org, org}} },
		Step: func(state, input, output any) (bool, any) {
			p, _ := state.(pair)
			asked, _ := input.(order)
			answer, _ := output.(reply)
			switch {
			case asked.Policy != nil:
				p.mayMove = len(asked.Policy.Next.Bindings[0].Members) > 0
				return answer.Reasons == nil, p
			case asked.Look != nil:
				return answer.MayMove == p.mayMove && slices.Equal(answer.Parents, p.parents[:]), p
			}
			moved, to := slices.Index(folders, asked.Update.Name), *asked.Update.Parent
			switch {
			case p.parents[moved] == to:
				return answer.Reasons == nil, p
			case to != org && p.parents[1-moved] != org:
				return slices.Equal(answer.Reasons, []backend.Reason{backend.Cycle}), p
			case !p.mayMove:
				return slices.Contains(answer.Reasons, backend.Denied), p
			}
			p.parents[moved] = to
			return answer.Reasons == nil, p
		},
	}
}

// Opposite moves never make a cycle, and a revocation holds for the very next
// read or write of every process, whatever it has cached.
func TestHistoriesAreLinearizable(t *testing.T) {
	pgtest.EachStore(t, func(t *testing.T, location string) {
		w := newWorld(t, location)
		folders := []tree.Name{w.folder(w.org, "Left"), w.folder(w.org, "Right")}
		histories, began := make([][]porcupine.Operation, processes), time.Now()
		inParallel(t, location, func(id int, ask func(order) reply) {
			random := rand.New(rand.NewPCG(uint64(id), 7))
			for range 40 {
				next, which := order{Actor: bob, Look: folders}, random.IntN(2)
				switch random.IntN(6) {
				case 0:
					movers := holding(backend.OneBinding, iam.FolderMover, []iam.Member{bob, bob}[random.IntN(3):]...)
					next = order{Actor: admin, Policy: &backend.ChangePolicy{Target: w.org, Next: movers}}
				case 1, 2:
					next = order{Actor: bob, Update: &backend.UpdateFolder{Name: folders[which], Parent: &folders[1-which]}}
				case 3:
					next = order{Actor: bob, Update: &backend.UpdateFolder{Name: folders[which], Parent: &w.org}}
				}
				called := time.Since(began)
				answer := ask(next)
				histories[id] = append(histories[id], porcupine.Operation{ClientId: id, Input: next, Output: answer, Call: int64(called), Return: int64(time.Since(began))})
			}
		})
		history := slices.Concat(histories...)
		expect(t, "linearizability", porcupine.CheckOperationsTimeout(pairModel(w.org, folders), history, 5*time.Minute), porcupine.Ok)
		for _, reason := range []backend.Reason{backend.Cycle, backend.Denied} {
			expect(t, fmt.Sprint("whether any move was refused as ", reason), slices.ContainsFunc(history, func(o porcupine.Operation) bool {
				answer, _ := o.Output.(reply)
				return slices.Contains(answer.Reasons, reason)
			}), true)
		}
	})
}
