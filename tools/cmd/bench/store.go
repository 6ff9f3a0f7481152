//go:build unix

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"time"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/pgtest"
)

// Both stores have these folders, so that the same operations can be timed on each.
const (
	home, away             tree.Name = "folders/2", "folders/3"
	largeTeam, smallerTeam tree.Name = "folders/4", "folders/5"
)

// storeWorkload has projects projects and twice as many grants. A tenth of the
// projects is below largeTeam and a hundredth below smallerTeam, a hundred to a folder.
func storeWorkload(projects int) *workload {
	w := newWorkload(float64(projects) * 0.89 / 10_000)
	addFolder := func(name, parent tree.Name) { w.folders, w.parents[name] = append(w.folders, name), parent }
	for team, share := range []int{projects / 10, projects / 100} {
		top := []tree.Name{largeTeam, smallerTeam}[team]
		for i := range share {
			folder := tree.Name(fmt.Sprint("folders/", 1_000_000*(team+1)+i/100))
			if i%100 == 0 {
				addFolder(folder, top)
			}
			w.addProject(len(w.projects), folder)
		}
	}
	w.grantOn([]tree.Name{organization}, 10).grantOn([]tree.Name{home}, 5).grantOn([]tree.Name{away}, 5)
	w.grantOn(w.folders, projects/5).grantOn(w.projects, 2*projects-len(w.grants))
	addFolder(home, organization)
	addFolder(away, organization)
	addFolder(largeTeam, home)
	addFolder(smallerTeam, home)
	return w
}

func (b *bench) largeStores(ctx context.Context) error {
	fmt.Println(" SQLite")
	if err := b.compareStores(ctx, filepath.Join(b.work, "large.db"), filepath.Join(b.work, "small.db")); err != nil {
		return err
	}
	fmt.Println(" PostgreSQL")
	server, err := pgtest.NewServer()
	if errors.Is(err, pgtest.ErrNotInstalled) {
		fmt.Println("  skipped:", err)
		return nil
	} else if err != nil {
		return err
	}
	defer server.Close()
	large, _, largeErr := pgtest.NewSchema(server.URL())
	small, _, err := pgtest.NewSchema(server.URL())
	if err := errors.Join(largeErr, err); err != nil {
		return err
	}
	return b.compareStores(ctx, large, small)
}

func (b *bench) compareStores(ctx context.Context, large, small string) error {
	began := time.Now()
	largeEngine, err := loadStore(ctx, large, func(out io.Writer) { storeWorkload(100_000).export(out, nil); writeCatalogue(out) })
	if err != nil {
		return err
	}
	fmt.Printf("  loading 100,000 projects, 200,000 grants and the catalogue took %v\n", short(time.Since(began)))
	smallEngine, err := loadStore(ctx, small, func(out io.Writer) { storeWorkload(100).export(out, nil) })
	if err != nil {
		return err
	}
	if err := errors.Join(largeEngine.Close(), smallEngine.Close(), b.comparePlans(ctx, large, small)); err != nil {
		return err
	}
	defer func() { _, _ = largeEngine.Close(), smallEngine.Close() }()
	return errors.Join(compareWrites(ctx, largeEngine, smallEngine), comparePreviews(ctx, large))
}

func (b *bench) comparePlans(ctx context.Context, large, small string) error {
	configuration := header + strings.Join(teamBlocks(0, fmt.Sprintf("%q", home)), "\n") + "\n"
	onLarge, largeErr := b.newWorkspace(b.provider, large, configuration)
	onSmall, err := b.newWorkspace(b.provider, small, configuration)
	if err := errors.Join(largeErr, err); err != nil {
		return err
	}
	times, err := inTurns(21, onLarge.step(ctx, "10 to add", "plan"), onSmall.step(ctx, "10 to add", "plan"))
	if err != nil {
		return err
	}
	ratio("plan of 10, large store / small store", times[0], times[1], 1.3)
	plan, err := b.newMeteredPlan(ctx, large, configuration, 10)
	if err != nil {
		return err
	}
	if _, err := inTurns(b.rounds, plan.run); err != nil {
		return err
	}
	limit("the provider's memory in that plan", median(plan.peaks), 100)
	return nil
}

func compareWrites(ctx context.Context, large, small *backend.Engine) error {
	grant := func(engine *backend.Engine) func() error {
		count := 0
		return func() error {
			count++
			binding := iam.Binding{BindingKey: iam.BindingKey{Role: iam.Viewer}, Members: []iam.Member{iam.Member(fmt.Sprintf("user:new%d@example.com", count))}}
			_, err := engine.Apply(ctx, admin, rules.ChangePolicy{Target: smallerTeam, Next: &rules.PolicyPart{Extent: rules.OneMember, Bindings: []iam.Binding{binding}}})
			return err
		}
	}
	times, err := inTurns(175, grant(large), grant(small))
	if err == nil {
		ratio("one more grant, large store / small store", times[0], times[1], 2)
	}
	return err
}

// comparePreviews opens the store anew for each, as the command does.
func comparePreviews(ctx context.Context, location string) error {
	preview := func(moved tree.Name) func() error {
		return func() error {
			engine, err := backend.Open(location, time.Now)
			if err != nil {
				return err
			}
			return errors.Join(engine.Read(ctx, func(view *access.View) error {
				answer, err := query.PreviewMove(rules.Caller{View: view, Principal: admin}, admin, moved, away)
				if err == nil && (!answer.Allowed || len(answer.Gained) == 0 || len(answer.Lost) == 0) {
					return fmt.Errorf("the preview of %s is %+v", moved, answer)
				}
				return err
			}), engine.Close())
		}
	}
	times, err := inTurns(21, preview(largeTeam), preview(smallerTeam))
	if err == nil {
		ratio("move preview, 10,000 projects / 1,000", times[0], times[1], 12)
	}
	return err
}
