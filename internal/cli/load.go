package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/inventory"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/store"
)

type loadOptions struct {
	inventory.Options
	allWarnings, dryRun bool
	resource            query.Reference
	group               iam.Member
}

func (a *app) loadCommand() *cobra.Command {
	var options loadOptions
	command := &cobra.Command{
		Use:   "load FILE...",
		Short: "Load Google's exports, listings, group members and role definitions",
		Long: fmt.Sprintf(`Load Google's exports, listings, group members and role definitions, all in one transaction.

Each file is recognized by its content: a Cloud Asset Inventory export of
resources or IAM policies, search results, gcloud's listings and policies, group
members, or role definitions; as JSON, JSON lines, YAML or CSV; gzipped or not.
"-" is standard input, and a folder stands for the files in it. Without --prune,
what the files do not mention stays in the store as it is.

Limits: %d MiB for a record (%d in YAML), %d levels of nesting in it, %d GiB
for a file unpacked, %d times its packed size, and %d levels of folders.`,
			inventory.MaxRecordSize>>20, inventory.MaxYAMLRecordSize>>20, inventory.MaxNesting, inventory.MaxUnpackedSize>>30, inventory.MaxCompression, inventory.MaxLoadedDepth),
		Example: examples("load resources.json policies.json", "load --complete-catalog roles.yaml",
			"load --dry-run --prune export/", "load --resource web-prod policy.json", "load --group eng@example.com members.json"),
		Args: cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, files []string) error {
			return a.withEngine(command.Context(), true, func(engine *backend.Engine) error {
				return a.load(command.Context(), engine, files, options)
			})
		},
	}
	command.Flags().BoolVar(&options.CompleteCatalog, "complete-catalog", false, "the predefined roles given are all that exist, so binding any other is an error")
	command.Flags().BoolVar(&options.allWarnings, "all-warnings", false, "list every case of each warning, not just the first few")
	command.Flags().BoolVar(&options.dryRun, "dry-run", false, "print what would change, with who gains and loses, and write nothing")
	command.Flags().BoolVar(&options.Prune, "prune", false, "also remove what the files lack from the organizations that they hold")
	nameFlag(command, "resource", &options.resource, "whose policy a file is that does not say")
	addFlag(command, "group", parsed[iam.Member]{&options.group, "EMAIL", func(text string) (iam.Member, error) {
		return iam.ParseGroupEmail(strings.TrimPrefix(text, string(iam.Group)))
	}}, "whose members a file lists that does not say")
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
	files, err := listFiles(files)
	if err != nil {
		return fmt.Errorf(nothingLoaded, err)
	}
	found := inventory.Inventory{Group: options.group, Now: a.Clock()}
	// A full name may be of a node that is not loaded yet.
	if name, isFull := options.resource.FullName(); isFull {
		found.Resource = name
	} else if options.resource != "" {
		if err := engine.Read(ctx, func(view *access.View) (err error) {
			found.Resource, err = options.resource.Find(view)
			return err
		}); err != nil {
			return fmt.Errorf(nothingLoaded, err)
		}
	}
	for _, name := range files {
		if err := a.readFile(ctx, &found, name, bar); err != nil {
			return fmt.Errorf(nothingLoaded, err)
		}
	}
	options.Progress = func(done, total int) { bar.show("Storing: %d of %d resources", done, total) }
	var done inventory.Preview
	if options.dryRun {
		done, err = engine.PreviewLoad(ctx, &found, options.Options)
	} else {
		done.Report, err = engine.Load(ctx, &found, options.Options)
	}
	if errors.Is(err, store.ErrUnreachable) { // It says itself whether the commit may have gone through.
		return err
	} else if err != nil {
		return fmt.Errorf(nothingLoaded, err)
	}
	bar.clear()
	if a.showReport(len(files), &found, done.Report, options.dryRun); options.dryRun {
		err = a.showPreviewOfLoad(done)
	}
	a.showWarnings(done.Warnings, options.allWarnings)
	return err
}

// listFiles replaces each folder by the regular files in and below it, leaving out the hidden.
func listFiles(names []string) (files []string, err error) {
	for _, name := range names {
		if info, err := os.Stat(name); err != nil || !info.IsDir() || name == "-" {
			files = append(files, name)
			continue
		}
		known := len(files)
		err := fs.WalkDir(os.DirFS(name), ".", func(path string, entry fs.DirEntry, err error) error {
			if err != nil {
				return err
			}
			hidden, full := path != "." && strings.HasPrefix(entry.Name(), "."), filepath.Join(name, path)
			if hidden && entry.IsDir() {
				return fs.SkipDir
			}
			if info, err := os.Stat(full); !hidden && (err != nil || info.Mode().IsRegular()) {
				files = append(files, full)
			}
			return nil
		})
		if err != nil || len(files) == known {
			return nil, cmp.Or(err, fmt.Errorf("the folder %s holds no files", name))
		}
	}
	return files, nil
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
