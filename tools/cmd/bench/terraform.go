//go:build unix

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const header = `
terraform {
  required_providers {
    hierarchy = { source = "terraform.local/local/hierarchy" }
  }
}
provider "hierarchy" { principal = "user:admin@example.com" }
`

// manyBlocks is a configuration of count resources: an organization and, in
// tens, a folder with a binding and four projects with a member each. Each is
// a block of its own, as Terraform's cost for count grows with its square.
func manyBlocks(count int) string {
	blocks := []string{`resource "hierarchy_organization" "o" { domain = "example.com" }`}
	for f := 0; len(blocks) < count; f++ {
		parent := "hierarchy_organization.o"
		if f >= 10 {
			parent = fmt.Sprint("hierarchy_folder.f", f/10-1)
		}
		blocks = append(blocks, teamBlocks(f, parent+".name")...)
	}
	return header + strings.Join(blocks[:count], "\n") + "\n"
}

func teamBlocks(f int, parent string) []string {
	blocks := []string{
		fmt.Sprintf("resource \"hierarchy_folder\" \"f%d\" {\n parent = %s\n display_name = \"Team %[1]d\"\n}", f, parent),
		fmt.Sprintf("resource \"hierarchy_folder_iam_binding\" \"b%d\" {\n folder = hierarchy_folder.f%[1]d.name\n role = \"roles/viewer\"\n"+
			" members = [\"group:team%[1]d@example.com\", \"user:lead%[1]d@example.com\"]\n}", f),
	}
	for p := 4 * f; p < 4*f+4; p++ {
		blocks = append(blocks,
			fmt.Sprintf("resource \"hierarchy_project\" \"p%d\" {\n parent = hierarchy_folder.f%d.name\n project_id = \"workload-%[1]d\"\n}", p, f),
			fmt.Sprintf("resource \"hierarchy_project_iam_member\" \"m%d\" {\n project = hierarchy_project.p%[1]d.name\n role = \"roles/editor\"\n"+
				" member = \"user:dev%[1]d@example.com\"\n}", p))
	}
	return blocks
}

// workspace is a configuration, and the program that serves as its provider.
type workspace struct{ dir, store string }

func (b *bench) newWorkspace(provider, store, configuration string) (workspace, error) {
	dir, err := os.MkdirTemp(b.work, "workspace")
	if err != nil {
		return workspace{}, err
	}
	settings := fmt.Sprintf("provider_installation {\n dev_overrides { \"terraform.local/local/hierarchy\" = %q }\n}\n", dir)
	return workspace{dir, store}, errors.Join(
		os.Symlink(provider, filepath.Join(dir, "terraform-provider-hierarchy")),
		os.WriteFile(filepath.Join(dir, "terraformrc"), []byte(settings), 0o600),
		os.WriteFile(filepath.Join(dir, "main.tf"), []byte(configuration), 0o600))
}

func (w workspace) command(ctx context.Context, arguments ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, "terraform", append(arguments, "-no-color", "-input=false")...)
	inherited := slices.DeleteFunc(os.Environ(), func(setting string) bool { return strings.HasPrefix(setting, "TF_") })
	command.Dir, command.Env = w.dir, append(inherited, "CHECKPOINT_DISABLE=1", "TF_CLI_CONFIG_FILE=terraformrc", "HIERARCHY_STORE="+w.store)
	return command
}

func finish(command *exec.Cmd) (string, error) {
	output, err := command.CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%s: %w: %s", command, err, output[max(0, len(output)-3000):])
	}
	return string(output), err
}

func expectOutput(output, want string, err error) error {
	if err == nil && !strings.Contains(output, want) {
		return fmt.Errorf("%q is not in: %s", want, output[max(0, len(output)-3000):])
	}
	return err
}

// step runs Terraform and checks what it says.
func (w workspace) step(ctx context.Context, want string, arguments ...string) func() error {
	return func() error {
		output, err := finish(w.command(ctx, arguments...))
		return expectOutput(output, want, err)
	}
}

func (w workspace) reset() error {
	return errors.Join(os.RemoveAll(filepath.Join(w.dir, "terraform.tfstate")), os.RemoveAll(filepath.Join(w.dir, w.store)))
}

func (b *bench) againstNothing(ctx context.Context) error {
	null := filepath.Join(b.work, "null")
	if _, err := finish(exec.CommandContext(ctx, "go", "build", "-o", null, "./cmd/bench/nullprovider")); err != nil {
		return err
	}
	ours, oursErr := b.newWorkspace(b.provider, "hierarchy.db", manyBlocks(1000))
	theirs, err := b.newWorkspace(null, "hierarchy.db", manyBlocks(1000))
	if err := errors.Join(oursErr, err); err != nil {
		return err
	}
	// The other provider builds its schema from this one's.
	schema, err := ours.schema(ctx)
	if err := errors.Join(err, os.WriteFile(filepath.Join(theirs.dir, "schema.json"), schema, 0o600)); err != nil {
		return err
	}
	var steps []func() error
	for _, step := range [][]string{{"1000 to add", "plan"}, {"1000 added", "apply", "-auto-approve"}, {"No changes", "plan"}} {
		steps = append(steps, ours.step(ctx, step[0], step[1:]...), theirs.step(ctx, step[0], step[1:]...))
	}
	times, err := inTurns(b.rounds, append(steps, ours.reset, theirs.reset)...)
	if err != nil {
		return err
	}
	for i, what := range []string{"plan of 1,000 new", "apply of 1,000", "plan of 1,000 unchanged"} {
		ratio(what+" / a provider that does nothing", times[2*i], times[2*i+1], 1.1)
	}
	return nil
}

func (w workspace) schema(ctx context.Context) ([]byte, error) {
	command := w.command(ctx)
	command.Args = []string{"terraform", "providers", "schema", "-json"}
	return command.Output()
}

// meteredPlan is a plan that adds count resources, and what the provider used each time.
type meteredPlan struct {
	run   func() error
	times []time.Duration
	peaks []megabytes
}

func (b *bench) newMeteredPlan(ctx context.Context, store, configuration string, count int) (*meteredPlan, error) {
	self, selfErr := os.Executable()
	w, err := b.newWorkspace(self, store, configuration)
	plan := &meteredPlan{}
	plan.run = func() error {
		used, output, err := b.metered(w.command(ctx, "plan"))
		plan.times, plan.peaks = append(plan.times, used.CPU), append(plan.peaks, used.Peak)
		return expectOutput(output, fmt.Sprint(count, " to add"), err)
	}
	return plan, errors.Join(selfErr, err)
}

func (b *bench) manyResources(ctx context.Context) error {
	few, fewErr := b.newMeteredPlan(ctx, "hierarchy.db", manyBlocks(1000), 1000)
	many, err := b.newMeteredPlan(ctx, "hierarchy.db", manyBlocks(10_000), 10_000)
	if err := errors.Join(fewErr, err); err != nil {
		return err
	}
	if _, err := inTurns(b.rounds, few.run, many.run); err != nil {
		return err
	}
	ratio("the provider's CPU time, plan of 10,000 / of 1,000", median(many.times), median(few.times), 12)
	ratio("the provider's memory, plan of 10,000 / of 1,000", median(many.peaks), median(few.peaks), 12)
	return nil
}
