//go:build unix

package main

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// queryCount grows with the hierarchy, so that the queries reach as much of a large one.
const queryCount = 10_000

type question struct {
	user       iam.Member
	permission iam.Permission
	on         tree.Name
	allowed    bool
}

// checkWorkload is the workload with its grants, its queries and a store.
type checkWorkload struct {
	*workload
	queries []question
	engine  *backend.Engine
}

func (b *bench) newCheckWorkload(ctx context.Context, scale int) (c checkWorkload, err error) {
	w := newWorkload(float64(scale))
	// An organization's policy does not grow with it.
	c.workload = w.grantOn([]tree.Name{organization}, 20).grantOn(w.folders, 2000*scale-20).grantOn(w.projects, 3000*scale)
	members, grants := map[iam.Member][]iam.Member{}, map[tree.Name][]grant{}
	for _, user := range w.users {
		members[user] = []iam.Member{user}
		for _, group := range w.groupsOf[user] {
			members[group] = append(members[group], user)
		}
	}
	for _, g := range w.grants {
		grants[g.on] = append(grants[g.on], g)
	}
	// Every other question is made from a grant that bears on its project, and so is allowed.
	for reference := naiveWalk(w); len(c.queries) < queryCount*scale; {
		q := question{user: oneOf(w, w.users), permission: oneOf(w, w.permissions), on: oneOf(w, w.projects)}
		if len(c.queries)%2 == 0 {
			var bearing []grant
			for _, name := range w.lineage(q.on) {
				bearing = append(bearing, grants[name]...)
			}
			g := oneOf(w, bearing)
			q.user, q.permission = oneOf(w, members[g.member]), oneOf(w, w.roles[g.role])
		}
		q.allowed = reference(q.user, q.permission, q.on)
		c.queries = append(c.queries, q)
	}
	packQueries(c.queries)
	if c.engine, err = loadStore(ctx, filepath.Join(b.work, fmt.Sprint("check", scale)), func(out io.Writer) { w.export(out, nil) }); err != nil {
		return c, err
	}
	for _, group := range w.groups {
		put := rules.PutGroup{New: true, Group: tree.Group{GroupName: tree.GroupName{Organization: organization, Member: group}, Members: members[group]}}
		if _, err := c.engine.Apply(ctx, admin, put); err != nil {
			return c, err
		}
	}
	return c, nil
}

// packQueries gives each question its own text, laid out in order like a stream
// of requests. Otherwise much of the time would go on fetching the questions,
// and a contender built from the same strings could compare them by address.
func packQueries(queries []question) {
	var text strings.Builder
	for _, q := range queries {
		text.WriteString(string(q.user) + string(q.permission) + string(q.on))
	}
	rest := text.String()
	take := func(length int) (part string) {
		part, rest = rest[:length], rest[length:]
		return part
	}
	for i, q := range queries {
		queries[i] = question{iam.Member(take(len(q.user))), iam.Permission(take(len(q.permission))), tree.Name(take(len(q.on))), q.allowed}
	}
}

// pass asks every question, and fails on any answer that is not the reference's.
func (c checkWorkload) pass(who string, check checker) error {
	for i := range c.queries {
		if q := &c.queries[i]; check(q.user, q.permission, q.on) != q.allowed {
			return fmt.Errorf("%s answers %+v wrongly", who, *q)
		}
	}
	return nil
}

// warmly returns the median time of one check, over passes that follow a first one.
func (c checkWorkload) warmly(who string, check checker, passes int) (time.Duration, error) {
	if err := c.pass(who, check); err != nil {
		return 0, err
	}
	times, err := inTurns(passes, func() error { return c.pass(who, check) })
	if err != nil {
		return 0, err
	}
	return times[0] / time.Duration(len(c.queries)), nil
}

// ours times View.Holds, which every permission check of the provider goes through.
func (c checkWorkload) ours(ctx context.Context) (took time.Duration, err error) {
	err = c.engine.Read(ctx, func(view *access.View) (err error) {
		took, err = c.warmly("the engine", view.Holds, 21)
		return err
	})
	return took, err
}

func (b *bench) checks(ctx context.Context) error {
	base, err := b.newCheckWorkload(ctx, 1)
	if err != nil {
		return err
	}
	large, err := b.newCheckWorkload(ctx, 10)
	if err != nil {
		return err
	}
	defer func() { _, _ = base.engine.Close(), large.engine.Close() }()
	naive, largeNaive, cedar := naiveWalk(base.workload), naiveWalk(large.workload), cedarGo(base.workload)
	casbin, err := casbinRBAC(base.workload)
	if err != nil {
		return err
	}
	contenders := []func() (time.Duration, error){
		func() (time.Duration, error) { return base.ours(ctx) },
		func() (time.Duration, error) { return large.ours(ctx) },
		func() (time.Duration, error) { return base.warmly("the naive walk", naive, 21) },
		func() (time.Duration, error) { return large.warmly("the naive walk", largeNaive, 21) },
		func() (time.Duration, error) { return base.warmly("cedar-go", cedar, 5) },
		func() (time.Duration, error) { return base.warmly("Casbin", casbin, 1) },
	}
	samples := make([][]time.Duration, len(contenders))
	for range b.rounds {
		for i, contender := range contenders {
			runtime.GC()
			took, err := contender()
			if err != nil {
				return err
			}
			samples[i] = append(samples[i], took)
		}
	}
	ours := median(samples[0])
	ratio("one check / cedar-go", ours, median(samples[4]), 0.1)
	ratio("one check / the naive walk", ours, median(samples[2]), 0.5)
	ratio("one check, ten times the hierarchy / one check", median(samples[1]), ours, 2)
	fmt.Printf("  Casbin takes %v, and the naive walk %v at ten times the hierarchy\n", short(median(samples[5])), short(median(samples[3])))
	return base.extras(ctx)
}

func (c checkWorkload) extras(ctx context.Context) error {
	allowed := 0
	for _, q := range c.queries {
		if q.allowed {
			allowed++
		}
	}
	snapshot, err := inTurns(1001, func() error { return c.engine.Read(ctx, func(*access.View) error { return nil }) })
	if err != nil {
		return err
	}
	fmt.Printf("  %d of %d queries are allowed; each operation also spends %v on checking its cache against SQLite\n", allowed, queryCount, short(snapshot[0]))
	return c.engine.Read(ctx, func(view *access.View) (err error) {
		holds := checker(view.Holds)
		limit("allocations in 10,000 checks", testing.AllocsPerRun(3, func() { err = c.pass("the engine", holds) }), 0)
		return err
	})
}
