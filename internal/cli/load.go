package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/inventory"
	"terraform-provider-hierarchy/internal/drawing"
)

func (a *app) loadCommand() *cobra.Command {
	var options backend.LoadOptions
	command := &cobra.Command{
		Use:   "load [--complete-catalog] FILE...",
		Short: "Load Google's exports and role definitions",
		Long: fmt.Sprintf(`Load Google's exports and role definitions, all in one transaction.

Each file is recognized by its content: a Cloud Asset Inventory export of
resources or IAM policies, IAM policy search results, or role definitions; as
JSON, JSON lines or YAML; gzipped or not. "-" is standard input. What the files
do not mention stays in the store as it is.

Limits: %d MiB for a record, %d levels of nesting in it, %d GiB for a file
unpacked, %d times its packed size, and %d levels of folders.`,
			inventory.MaxRecordSize>>20, inventory.MaxNesting, inventory.MaxUnpackedSize>>30, inventory.MaxCompression, backend.MaxLoadedDepth),
		Example: examples("load resources.json policies.json", "load --complete-catalog roles.yaml"),
		Args:    cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, files []string) error {
			return a.withEngine(command.Context(), true, func(engine *backend.Engine) error {
				return a.load(command.Context(), engine, files, options)
			})
		},
	}
	command.Flags().BoolVar(&options.CompleteCatalog, "complete-catalog", false, "the predefined roles given are all that exist, so binding any other is an error")
	return command
}

func (a *app) load(ctx context.Context, engine *backend.Engine, files []string, options backend.LoadOptions) error {
	bar := &progress{out: a.Err, enabled: a.Terminal, clock: a.Clock, next: a.Clock().Add(progressDelay)}
	defer bar.clear()
	var found inventory.Inventory
	for _, name := range files {
		if err := a.readFile(ctx, &found, name, bar); err != nil {
			return fmt.Errorf("%w\nNothing was loaded.", err) //nolint:revive,staticcheck // It is printed as it is.
		}
	}
	options.Progress = func(done, total int) { bar.show("Storing: %d of %d resources", done, total) }
	report, err := engine.Load(ctx, &found, options)
	if err != nil {
		return err
	}
	bar.clear()
	a.showReport(len(files), &found, report)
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

func (a *app) showReport(files int, found *inventory.Inventory, report backend.LoadReport) {
	const mostShown = 5
	a.printf("Read %s from %s.\n", plural(found.Records, "record"), plural(files, "file"))
	var rows [][]string
	changes := 0
	for _, row := range []struct {
		what  string
		tally backend.Tally
	}{
		{"organizations", report.Organizations}, {"folders", report.Folders}, {"projects", report.Projects},
		{fmt.Sprintf("policies (%s, %s)", plural(report.Bindings, "binding"), plural(report.Grants, "grant")), report.Policies},
		{"custom roles", report.CustomRoles}, {"predefined roles", report.PredefinedRoles},
	} {
		if changes += row.tally.New + row.tally.Changed; row.tally.Total > 0 {
			rows = append(rows, []string{strconv.Itoa(row.tally.Total), row.what, fmt.Sprintf("%d new, %d changed", row.tally.New, row.tally.Changed)})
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
		rows = append(rows, []string{"...", "and " + plural(len(types)-mostShown, "more type")})
	}
	a.section("Skipped "+plural(skipped, "record"), rows)

	doubts := map[string][]string{}
	for _, doubt := range report.Doubts {
		doubts[doubt.Kind] = append(doubts[doubt.Kind], doubt.Instance)
	}
	if len(doubts) > 0 {
		a.printf("\nDoubtful: %d, in the warnings\n", len(report.Doubts))
	}
	_ = a.out.Flush() // So that the warnings follow the result. A failure shows at the last flush.
	for _, kind := range slices.Sorted(maps.Keys(doubts)) {
		instances := doubts[kind]
		a.complain("\nWarning: these %s (%d):", kind, len(instances))
		for _, instance := range instances[:min(len(instances), mostShown)] {
			a.complain("  %s", drawing.Printable(instance))
		}
		if len(instances) > mostShown {
			a.complain("  ... and %d more", len(instances)-mostShown)
		}
	}
}

const (
	progressDelay    = time.Second
	progressInterval = 200 * time.Millisecond
	eraseLine        = "\r\x1b[K"
)

// progress keeps one line of a terminal up to date, once the work has taken a while.
type progress struct {
	out            io.Writer
	clock          backend.Clock
	enabled, shown bool
	next           time.Time
}

func (p *progress) show(format string, arguments ...any) {
	if !p.enabled || p.clock().Before(p.next) {
		return
	}
	p.shown, p.next = true, p.clock().Add(progressInterval)
	_, _ = fmt.Fprint(p.out, eraseLine, drawing.Printable(fmt.Sprintf(format, arguments...)))
}

func (p *progress) clear() {
	if p.shown {
		p.shown = false
		_, _ = fmt.Fprint(p.out, eraseLine)
	}
}

// watchedFile shows how far it has been read.
type watchedFile struct {
	io.Reader
	name       string
	done, size int64
	bar        *progress
}

func (w *watchedFile) Read(p []byte) (int, error) {
	n, err := w.Reader.Read(p)
	if w.done += int64(n); w.size > 0 {
		w.bar.show("Reading %s: %d%%", w.name, 100*w.done/w.size)
	} else {
		w.bar.show("Reading %s: %d MiB", w.name, w.done>>20)
	}
	return n, err
}
