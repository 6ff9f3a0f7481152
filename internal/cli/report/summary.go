// Package report words what check finds, for a terminal and for a pull request.
// Names and titles from a plan can hold anything, so each format escapes them to stay text.
package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/cli/drawing"
	"terraform-provider-hierarchy/internal/plan/check"
)

// headline gives the verdict and what it rests on.
func headline(r *check.Report) string {
	counts := map[check.ChangeVerdict]int{}
	for _, change := range r.Changes {
		counts[change.Verdict]++
	}
	var parts []string
	for _, verdict := range []check.ChangeVerdict{check.Allowed, check.Refused, check.DependsOnOrder, check.Unknown} {
		if counts[verdict] > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", counts[verdict], wordFor(verdict)))
		}
	}
	text := "No change to judge."
	if len(parts) > 0 {
		text = fmt.Sprintf("%s judged: %s.", drawing.Plural(len(r.Changes), "change"), strings.Join(parts, ", "))
	}
	others := 0
	for _, count := range r.NotJudged {
		others += count
	}
	if others > 0 {
		text += fmt.Sprintf(" %s of other types not judged.", drawing.Plural(others, "change"))
	}
	if r.Partial {
		text += " The plan is partial."
	}
	return text
}

func wordFor(verdict check.ChangeVerdict) string {
	if verdict == check.DependsOnOrder {
		return "only in some orders"
	}
	return string(verdict)
}

func title[T ~string](word T) string { return strings.ToUpper(string(word[:1])) + string(word[1:]) }

// group is the findings that differ only in where they are.
type group struct {
	check.Finding
	places []string
}

const mostPlaces = 10

func groupsOf(findings []check.Finding) (groups []*group) {
	index := map[[3]string]*group{}
	for _, f := range findings {
		key := [3]string{string(f.Kind), f.Summary, f.Detail}
		if f.Kind == check.KindLimit {
			key[2] = "" // They differ only in how far over it they are.
		}
		if index[key] == nil {
			index[key] = &group{Finding: f}
			groups = append(groups, index[key])
		}
		if place := string(f.Address); f.Line != nil {
			index[key].places = append(index[key].places, fmt.Sprintf("%s (%s:%d)", place, f.File, *f.Line))
		} else if place != "" {
			index[key].places = append(index[key].places, place)
		}
	}
	for _, g := range groups {
		g.places = slices.Compact(g.places)
		if more := len(g.places) - mostPlaces; more > 0 {
			g.places = append(g.places[:mostPlaces], fmt.Sprintf("and %d more", more))
		}
	}
	return groups
}

// table is a heading, the names of some columns, and rows.
type table struct {
	heading string
	columns []string
	rows    [][]string
}

func holdingsTable(heading string, holdings []check.Holding) table {
	t := table{heading: heading, columns: []string{"Member", "Role", "On"}}
	for _, h := range holdings {
		role := string(h.Role)
		if h.Condition != "" {
			role += " if " + strconv.Quote(h.Condition)
		}
		t.rows = append(t.rows, []string{string(h.Member), role, h.Path})
	}
	return t
}

// tablesOf has those that are not empty.
func tablesOf(r *check.Report) []table {
	needs := table{heading: "Roles needed", columns: []string{"Principal", "Role", "On"}}
	for _, need := range r.Needs {
		on := string(need.Resource)
		if need.Path != "" {
			on = fmt.Sprintf("%s (%s)", need.Path, need.Resource)
		}
		roles := iam.Strings(need.Roles)
		if len(roles) == 0 {
			roles = []string{"a role with " + iam.Join(need.Permissions)}
		}
		for _, role := range roles {
			needs.rows = append(needs.rows, []string{cmp.Or(string(need.Principal), "(whoever applies)"), role, on})
		}
	}
	all := []table{holdingsTable("Loses access", r.Access.Lost), holdingsTable("Gains access", r.Access.Gained), needs}
	return slices.DeleteFunc(all, func(t table) bool { return len(t.rows) == 0 })
}
