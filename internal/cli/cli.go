// Package cli is the command-line tool for whoever operates a store.
package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/cli/drawing"
)

const binary = "terraform-provider-hierarchy"

// The exit statuses.
const (
	exitDone   = 0
	exitFailed = 1
	exitUsage  = 2
)

// Environment is what the commands run in.
type Environment struct {
	Version string
	Clock   backend.Clock
	In      io.Reader
	Out     io.Writer
	Err     io.Writer
	// Terminal is true if Err is one, and so may show progress.
	Terminal bool
}

// errDenied ends a command whose answer, already printed, is no.
var errDenied = errors.New("denied")

// failure is an error of a command that was rightly called. Any other is one of usage.
type failure struct{ error }

// app is what the commands share.
type app struct {
	Environment
	out   *bufio.Writer
	store string
}

// Run runs the command that the arguments name, and returns the exit status.
func Run(ctx context.Context, env Environment, arguments []string) int {
	a := &app{Environment: env, out: bufio.NewWriter(env.Out)}
	root := &cobra.Command{
		Use:   binary,
		Short: "Load, browse and question a hierarchy store",
		Long: "Load, browse and question a hierarchy store.\n\n" +
			"Started by Terraform, this program is the hierarchy provider; -debug serves it for a debugger.\n" +
			"The commands act as the store's operator, and only load changes or creates a store.\n" +
			"Exit status: 0 done, 1 failed or denied, 2 wrong usage.",
		Example: examples("load resources.json policies.json roles.yaml", "tree",
			"explain --principal user:ann@example.com --resource projects/web-prod"),
		Version:       env.Version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.PersistentFlags().StringVar(&a.store, "store", "",
		fmt.Sprintf("a SQLite file or a postgres:// URL (default $%s, or %s)", backend.StoreVariable, backend.DefaultStore))
	root.AddCommand(a.loadCommand(), a.treeCommand(), a.explainCommand(), a.whoCanCommand(), a.whereCanCommand(), a.findingsCommand(),
		a.movePreviewCommand(), a.checkCommand(), a.generateCommand(), a.logCommand(), a.versionCommand())
	refuseRepeatedFlags(root)
	root.SetArgs(append([]string{}, arguments...))
	root.SetOut(a.out)
	root.SetErr(env.Err)
	tightenBuiltins(root)

	command, err := root.ExecuteContextC(ctx)
	if flushErr := a.out.Flush(); flushErr != nil && err == nil {
		err = failure{fmt.Errorf("writing the result: %w", flushErr)}
	}
	var failed failure
	switch {
	case err == nil:
		return exitDone
	case !errors.As(err, &failed):
		a.complain("Error: %s\nRun '%s --help' for usage.", strings.ReplaceAll(withoutURLs(err.Error()), "\t", "  "), command.CommandPath())
		return exitUsage
	case !errors.Is(failed.error, errDenied):
		a.complain("Error: %s", err)
	}
	return exitFailed
}

// tightenBuiltins makes an unknown shell or help topic a usage error, which to cobra it is not.
func tightenBuiltins(root *cobra.Command) {
	root.InitDefaultCompletionCmd()
	root.InitDefaultHelpCmd()
	for _, command := range root.Commands() {
		switch command.Name() {
		case "completion":
			command.RunE = func(*cobra.Command, []string) error { return errors.New("name a shell: bash, zsh, fish or powershell") }
		case "help":
			command.Args = func(_ *cobra.Command, topic []string) error {
				_, _, err := root.Find(topic)
				return err
			}
		}
	}
}

var urlStart = regexp.MustCompile(`(?i)postgres(ql)?:|[a-z]+://`)

// withoutURLs hides a store's URL, and so its password, that was given in the wrong place.
func withoutURLs(text string) string {
	for _, at := range urlStart.FindAllStringIndex(text, -1) {
		if scheme := iam.MemberKind(text[at[0]:at[1]]); scheme != iam.Federated && scheme != iam.FederatedSet {
			return text[:at[0]] + "postgres://... (give a store with --store)"
		}
	}
	return text
}

func examples(lines ...string) string {
	return "  " + binary + " " + strings.Join(lines, "\n  "+binary+" ")
}

// printf writes part of the result. A failure shows when the buffer is flushed.
func (a *app) printf(format string, arguments ...any) {
	_, _ = fmt.Fprintf(a.out, format, arguments...)
}

// complain writes lines to standard error. They may quote a file, so they are escaped.
func (a *app) complain(format string, arguments ...any) {
	for line := range strings.SplitSeq(fmt.Sprintf(format, arguments...), "\n") {
		_, _ = fmt.Fprintln(a.Err, drawing.Printable(line))
	}
}

// withEngine runs fn on the store, which must exist unless it may be created.
func (a *app) withEngine(ctx context.Context, mayCreate bool, fn func(*backend.Engine) error) error {
	location := a.store
	if location == "" {
		location = backend.DefaultLocation()
	}
	engine, err := backend.Open(location, a.Clock)
	if err != nil {
		return failure{err}
	}
	defer func() { _ = engine.Close() }() // All that was acknowledged is already durable.
	switch _, err = engine.StoreID(ctx); {
	case err == nil, errors.Is(err, store.ErrMissing) && mayCreate:
		err = fn(engine)
	case errors.Is(err, store.ErrMissing):
		err = fmt.Errorf("%w; name another with --store, or create it with load or terraform apply", err)
	}
	if err != nil {
		return failure{err}
	}
	return nil
}

// ask gets an answer from one snapshot of the store, and then shows it.
func ask[T any](ctx context.Context, a *app, question func(*access.View) (T, error), show func(T) error) error {
	return a.withEngine(ctx, false, func(engine *backend.Engine) error {
		var answer T
		if err := engine.Read(ctx, func(view *access.View) (err error) {
			answer, err = question(view)
			return err
		}); err != nil {
			return err
		}
		return show(answer)
	})
}

func (a *app) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "version",
		Short:             "Print the version and the store format",
		Example:           examples("version"),
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		Run: func(*cobra.Command, []string) {
			a.printf("%s %s\nstore format %d\n", binary, a.Version, store.Format())
		},
	}
}
