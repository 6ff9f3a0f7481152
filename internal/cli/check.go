package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/cli/report"
	"terraform-provider-hierarchy/internal/plan/check"
	"terraform-provider-hierarchy/internal/planfile"
)

// maxCheckTime ends a check that its other limits have not.
const maxCheckTime = 15 * time.Minute

func (a *app) checkCommand() *cobra.Command {
	var (
		options planfile.Options
		form    format
		strict  bool
	)
	command := &cobra.Command{
		Use:   "check PLAN",
		Short: "Judge a whole plan, written for this provider or for hashicorp/google",
		Long: "Judge a whole plan, written for this provider or for hashicorp/google, under every order that Terraform may take.\n" +
			"PLAN is a saved plan, or the output of terraform show -json, or - for standard input.\n" +
			"Nothing is changed. The exit status is 1 if the verdict is fail.",
		Example: examples("check tfplan --principal serviceAccount:ci@ops.iam.gserviceaccount.com", "check plan.json --dir infra --strict --format markdown"),
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, arguments []string) (err error) {
			if named := os.Getenv(backend.PrincipalVariable); options.Principal == "" && named != "" {
				if options.Principal, err = iam.ParsePrincipal(named); err != nil {
					return fmt.Errorf("%s: %w", backend.PrincipalVariable, err)
				}
			}
			if info, err := os.Stat(options.Dir); err != nil || !info.IsDir() {
				return failure{fmt.Errorf("there is no folder %s", withoutURLs(options.Dir))}
			}
			found, err := a.checkInTime(command.Context(), arguments[0], options, strict)
			if err != nil {
				return err
			}
			return a.showVerdict(found, form)
		},
	}
	addFlag(command, "principal", parsed[iam.Member]{&options.Principal, "MEMBER", iam.ParsePrincipal},
		"who applies the plan, where a provider block does not say (default $"+backend.PrincipalVariable+")", string(iam.User), string(iam.ServiceAccount))
	command.Flags().StringVar(&options.Dir, "dir", ".", "the folder of the configuration")
	_ = command.MarkFlagDirname("dir") // This fails only for a flag that is missing.
	command.Flags().BoolVar(&strict, "strict", false, "fail on an eviction, access lost by a move, a lockout, and anything unknown")
	formatFlags(command, &form, markdownFormat)
	return command
}

// checkInTime does not wait for the work to notice that time is up, as a library's may not.
func (a *app) checkInTime(ctx context.Context, name string, options planfile.Options, strict bool) (*check.Report, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, maxCheckTime, fmt.Errorf("the plan takes longer to judge than the limit of %s", maxCheckTime))
	defer cancel()
	var found *check.Report
	done := make(chan error, 1)
	go func() {
		p, err := a.readPlan(ctx, name, options)
		if err != nil {
			done <- failure{err}
			return
		}
		done <- a.withEngine(ctx, true, func(engine *backend.Engine) error {
			id, _ := engine.StoreID(ctx) // It is empty if there is no store.
			return engine.Read(ctx, func(view *access.View) (err error) {
				found, err = check.Judge(ctx, view, p, check.Options{Strict: strict, StoreID: id})
				return err
			})
		})
	}()
	select {
	case err := <-done:
		return found, err
	case <-ctx.Done():
		return nil, failure{context.Cause(ctx)}
	}
}

func (a *app) readPlan(ctx context.Context, name string, options planfile.Options) (p *check.Plan, err error) {
	file := a.In
	if name == "-" {
		name = "standard input"
	} else {
		opened, err := os.Open(name) //nolint:gosec // The user named it.
		if err != nil {
			return nil, errors.New(withoutURLs(err.Error()))
		}
		defer func() { _ = opened.Close() }()
		file = opened
	}
	document, err := planfile.Read(ctx, file, options.Dir)
	if err == nil {
		p, err = planfile.Translate(document, options)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return p, nil
}

func (a *app) showVerdict(found *check.Report, form format) error {
	switch form {
	case jsonFormat:
		if err := printJSON(a, found); err != nil {
			return failure{err}
		}
	case markdownFormat:
		a.printf("%s", report.Markdown(found))
	default:
		a.printf("%s", report.Text(found))
	}
	if found.Verdict == check.Fail {
		return failure{errDenied}
	}
	return nil
}
