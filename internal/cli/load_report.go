package cli

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"terraform-provider-hierarchy/internal/backend/inventory"
	"terraform-provider-hierarchy/internal/cli/drawing"
)

const mostShown = 5

func (a *app) showReport(files int, found *inventory.Inventory, report inventory.Report, dryRun bool) {
	a.printf("Read %s from %s.\n", drawing.Plural(found.Records, "record"), drawing.Plural(files, "file"))
	var rows [][]string
	changes := 0
	for _, row := range []struct {
		what  string
		tally inventory.Tally
	}{
		{drawing.Plural(report.Organizations.Total, "organization"), report.Organizations},
		{drawing.Plural(report.Folders.Total, "folder"), report.Folders},
		{drawing.Plural(report.Projects.Total, "project"), report.Projects},
		{drawing.Plural(report.Bindings, "binding") + " in " + drawing.Plural(report.Policies.Total, "policy"), report.Policies},
		{drawing.Plural(report.CustomRoles.Total, "custom role"), report.CustomRoles},
		{drawing.Plural(report.PredefinedRoles.Total, "predefined role"), report.PredefinedRoles},
		{drawing.Plural(report.Groups.Total, "group"), report.Groups},
	} {
		if changes += row.tally.New + row.tally.Changed; row.tally.Total > 0 {
			rows = append(rows, []string{row.what, fmt.Sprintf("%d new, %d changed", row.tally.New, row.tally.Changed)})
		}
	}
	loaded, removed := "Loaded", "Removed"
	if dryRun {
		loaded, removed = "Would load", "Would remove"
	}
	if changes == 0 {
		loaded += ", all unchanged"
	}
	a.section(loaded, rows)
	a.section(removed, prunedRows(report.Pruned))

	types := slices.SortedFunc(maps.Keys(found.Skipped), func(x, y string) int { return cmp.Or(found.Skipped[y]-found.Skipped[x], cmp.Compare(x, y)) })
	rows = nil
	skipped := 0
	for i, assetType := range types {
		if skipped += found.Skipped[assetType]; i < mostShown || assetType == inventory.Unrecognized {
			rows = append(rows, []string{strconv.Itoa(found.Skipped[assetType]), assetType})
		}
	}
	if len(types) > len(rows) {
		rows = append(rows, []string{"...", "and " + drawing.Plural(len(types)-len(rows), "more type")})
	}
	a.section("Skipped "+drawing.Plural(skipped, "record"), rows)
}

func (a *app) showWarnings(all []inventory.Warning, listAll bool) {
	byKind := map[string][]string{}
	for _, warning := range all {
		byKind[warning.Kind] = append(byKind[warning.Kind], warning.Instance)
	}
	if len(byKind) > 0 {
		a.printf("\nDoubtful: %d, in the warnings\n", len(all))
	}
	_ = a.out.Flush() // So that the warnings follow the result. A failure shows at the last flush.
	for _, kind := range slices.Sorted(maps.Keys(byKind)) {
		instances := byKind[kind]
		a.complain("\nWarning: these %s (%d):", kind, len(instances))
		for i, instance := range instances {
			if i == mostShown && !listAll {
				a.complain("  ... and %d more, which --all-warnings lists", len(instances)-mostShown)
				break
			}
			a.complain("  %s", drawing.Printable(instance))
		}
	}
}

func prunedRows(pruned inventory.Pruned) (rows [][]string) {
	nouns := []string{"resource", "policy", "custom role", "group"}
	for i, count := range []int{pruned.Resources, pruned.Policies, pruned.CustomRoles, pruned.Groups} {
		if count > 0 {
			rows = append(rows, []string{drawing.Plural(count, nouns[i])})
		}
	}
	return rows
}

func (a *app) showPreviewOfLoad(preview inventory.Preview) error {
	if len(preview.Entries) > 0 {
		a.printf("\nWould change\n")
	}
	for _, entry := range preview.Entries {
		if err := a.showEntry(entry, false); err != nil {
			return err
		}
	}
	var gained, lost [][]string
	for _, d := range preview.Access {
		for _, grant := range d.Gained {
			gained = append(gained, []string{string(grant.Member), grant.BindingKey().String(), d.After.Path()})
		}
		for _, grant := range d.Lost {
			lost = append(lost, []string{string(grant.Member), grant.BindingKey().String(), d.After.Path()})
		}
	}
	a.section("Loses access", lost)
	a.section("Gains access", gained)
	a.printf("\nThis was a dry run, and nothing was written.\n")
	return nil
}
