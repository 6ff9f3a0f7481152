package backend_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/enginetest"
	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/soak"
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
	for round := range soak.Size(1, 10) {
		t.Run(fmt.Sprint(round), func(t *testing.T) {
			pgtest.EachStore(t, func(t *testing.T, location string) {
				inParallel(t, location, func(id int, ask func(order) reply) {
					ask(order{Actor: enginetest.Admin, Organization: &rules.CreateOrganization{Domain: fmt.Sprintf("org%d.example", id)}})
				})
				enginetest.Expect(t, "the number of organizations", checkInvariants(enginetest.Open(t, location)), processes)
			})
		})
	}
}

func TestProcessesLoseNoUpdate(t *testing.T) {
	pgtest.EachStore(t, func(t *testing.T, location string) {
		const each = 15
		w := enginetest.New(t, location)
		folder := w.Folder(w.Org, "Shared")
		winners := make([]bool, processes)
		inParallel(t, location, func(id int, ask func(order) reply) {
			winners[id] = ask(order{Actor: enginetest.Admin, Folder: &rules.CreateFolder{Parent: w.Org, DisplayName: "Contested"}}).Reasons == nil
			for i := range each {
				ask(order{Actor: enginetest.Admin, Policy: new(enginetest.Granting(folder, iam.Viewer, iam.Member(fmt.Sprintf("user:u%d.%d@example.com", id, i))))})
			}
		})
		enginetest.Expect(t, "the number who created the contested folder", len(slices.DeleteFunc(winners, func(won bool) bool { return !won })), 1)
		w.View(func(v *access.View) error {
			policy, err := query.GetPolicy(rules.Caller{View: v, Principal: enginetest.Admin}, folder)
			enginetest.Expect(t, "the number of viewers", len(policy.Members(iam.BindingKey{Role: iam.Viewer})), processes*each)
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
				return slices.Equal(answer.Reasons, []rules.Reason{rules.Cycle}), p
			case !p.mayMove:
				return slices.Contains(answer.Reasons, rules.Denied), p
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
		w := enginetest.New(t, location)
		folders := []tree.Name{w.Folder(w.Org, "Left"), w.Folder(w.Org, "Right")}
		histories, began := make([][]porcupine.Operation, processes), time.Now()
		inParallel(t, location, func(id int, ask func(order) reply) {
			random := rand.New(rand.NewPCG(uint64(id), 7))
			for range 40 {
				next, which := order{Actor: enginetest.Bob, Look: folders}, random.IntN(2)
				switch random.IntN(6) {
				case 0:
					movers := enginetest.Part(rules.OneBinding, iam.FolderMover, []iam.Member{enginetest.Bob, enginetest.Bob}[random.IntN(3):]...)
					next = order{Actor: enginetest.Admin, Policy: &rules.ChangePolicy{Target: w.Org, Next: movers}}
				case 1, 2:
					next = order{Actor: enginetest.Bob, Update: &rules.UpdateFolder{Name: folders[which], Parent: &folders[1-which]}}
				case 3:
					next = order{Actor: enginetest.Bob, Update: &rules.UpdateFolder{Name: folders[which], Parent: &w.Org}}
				}
				called := time.Since(began)
				answer := ask(next)
				histories[id] = append(histories[id], porcupine.Operation{ClientId: id, Input: next, Output: answer, Call: int64(called), Return: int64(time.Since(began))})
			}
		})
		history := slices.Concat(histories...)
		enginetest.Expect(t, "linearizability", porcupine.CheckOperationsTimeout(pairModel(w.Org, folders), history, 5*time.Minute), porcupine.Ok)
		for _, reason := range []rules.Reason{rules.Cycle, rules.Denied} {
			enginetest.Expect(t, fmt.Sprint("whether any move was refused as ", reason), slices.ContainsFunc(history, func(o porcupine.Operation) bool {
				answer, _ := o.Output.(reply)
				return slices.Contains(answer.Reasons, reason)
			}), true)
		}
	})
}
