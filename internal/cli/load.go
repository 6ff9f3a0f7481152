package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"runtime/debug"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/inventory"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/cli/drawing"
)

type loadOptions struct {
	inventory.Options
	allWarnings bool
}

func (a *app) loadCommand() *cobra.Command {
	var options loadOptions
	command := &cobra.Command{
		Use:   "load [--complete-catalog] FILE...",
		Short: "Load Google's exports and role definitions",
		Long: fmt.Sprintf(`Load Google's exports and role definitions, all in one transaction.

Each file is recognized by its content: a Cloud Asset Inventory export of
resources or IAM policies, IAM policy search results, or role definitions; as
JSON, JSON lines or YAML; gzipped or not. "-" is standard input. What the files
do not mention stays in the store as it is.

Limits: %d MiB for a record (%d in YAML), %d levels of nesting in it, %d GiB
for a file unpacked, %d times its packed size, and %d levels of folders.`,
			inventory.MaxRecordSize>>20, inventory.MaxYAMLRecordSize>>20, inventory.MaxNesting, inventory.MaxUnpackedSize>>30, inventory.MaxCompression, inventory.MaxLoadedDepth),
		Example: examples("load resources.json policies.json", "load --complete-catalog roles.yaml"),
		Args:    cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, files []string) error {
			return a.withEngine(command.Context(), true, func(engine *backend.Engine) error {
				return a.load(command.Context(), engine, files, options)
			})
		},
	}
	command.Flags().BoolVar(&options.CompleteCatalog, "complete-catalog", false, "the predefined roles given are all that exist, so binding any other is an error")
	command.Flags().BoolVar(&options.allWarnings, "all-warnings", false, "list every case of each warning, not just the first few")
	return command
}

func (a *app) load(ctx context.Context, engine *backend.Engine, files []string, options loadOptions) error {
	bar := &progress{out: a.Err, enabled: a.Terminal, clock: a.Clock, next: a.Clock().Add(progressDelay)}
	defer bar.clear()
	const nothingLoaded = "nothing was loaded: %w"
	if os.Getenv("GOGC") == "" {
		// Nearly all that is read is garbage at once, and by default it may pile up as high as what is kept.
		defer debug.SetGCPercent(debug.SetGCPercent(50))
	}
	var found inventory.Inventory
	for _, name := range files {
		if err := a.readFile(ctx, &found, name, bar); err != nil {
			return fmt.Errorf(nothingLoaded, err)
		}
	}
	options.Progress = func(done, total int) { bar.show("Storing: %d of %d resources", done, total) }
	report, err := engine.Load(ctx, &found, options.Options)
	if errors.Is(err, store.ErrUnreachable) { // It says itself whether the commit may have gone through.
		return err
	} else if err != nil {
		return fmt.Errorf(nothingLoaded, err)
	}
	bar.clear()
	a.showReport(len(files), &found, report)
	a.showWarnings(report.Warnings, options.allWarnings)
	return nil
}

func (a *app) readFile(ctx context.Context, found *inventory.Inventory, name string, bar *progress) error {
	watched := &watchedFile{Reader: a.In, name: "standard input", bar: bar}
	if name != "-" {
		file, err := os.Open(name) //nolint:gosec // Reading what the user names is the point.
		if err != nil {
			return fmt.Errorf("%s", withoutURLs(err.Error()))
		}
		defer func() { _ = file.Close() }()
		if info, err := file.Stat(); err == nil {
			watched.size = info.Size()
		}
		watched.Reader, watched.name = file, name
	}
	return found.Read(ctx, watched.name, watched)
}

const mostShown = 5

func (a *app) showReport(files int, found *inventory.Inventory, report inventory.Report) {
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
	} {
		if changes += row.tally.New + row.tally.Changed; row.tally.Total > 0 {
			rows = append(rows, []string{row.what, fmt.Sprintf("%d new, %d changed", row.tally.New, row.tally.Changed)})
		}
	}
	a.section(map[bool]string{true: "Loaded", false: "Loaded, all unchanged"}[changes > 0], rows)

	types := slices.SortedFunc(maps.Keys(found.Skipped), func(x, y string) int { return cmp.Or(found.Skipped[y]-found.Skipped[x], cmp.Compare(x, y)) })
	rows = nil
	skipped := 0
	for i, assetType := range types {
		if skipped += found.Skipped[assetType]; i < mostShown {
			rows = append(rows, []string{strconv.Itoa(found.Skipped[assetType]), assetType})
		}
	}
	if len(types) > mostShown {
		rows = append(rows, []string{"...", "and " + drawing.Plural(len(types)-mostShown, "more type")})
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
