// Package tftest runs real Terraform against the built binary. Unlike
// terraform-plugin-testing, which serves the provider inside the test process,
// it shows what happens between aliases and between walks.
package tftest

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/soak"
)

const binaryName = "terraform-provider-hierarchy"

var (
	buildDir string
	build    = sync.OnceValue(func() (err error) {
		if buildDir, err = os.MkdirTemp("", "hierarchy-build"); err != nil {
			return err
		}
		// Scripts call it terraform, whatever it is. Where there are no links, they find it on the PATH.
		_ = os.Symlink(terraform(), filepath.Join(buildDir, "terraform"))
		compile := exec.Command("go", "build", "-ldflags=-s -w", "-o", buildDir, binaryName)
		compile.Env = append(os.Environ(), "GOMAXPROCS=")
		if output, err := compile.CombinedOutput(); err != nil {
			return fmt.Errorf("building the provider: %w: %s", err, output)
		}
		config := fmt.Sprintf("provider_installation {\n  dev_overrides { \"terraform.local/local/hierarchy\" = %q }\n}\n", buildDir)
		return os.WriteFile(filepath.Join(buildDir, "terraformrc"), []byte(config), 0o644)
	})
)

// Main runs a package's tests, and removes what they shared.
func Main(m *testing.M) {
	// For terraform-plugin-testing, which would otherwise download Terraform and read the user's configuration.
	_ = os.Setenv("TF_ACC_TERRAFORM_PATH", terraform())
	_ = os.Setenv("TF_CLI_CONFIG_FILE", os.DevNull)
	_ = os.Setenv("CHECKPOINT_DISABLE", "1")
	// Its default address for the provider is one that OpenTofu does not look for.
	_ = os.Setenv("TF_ACC_PROVIDER_HOST", "terraform.local")
	_ = os.Setenv("TF_ACC_PROVIDER_NAMESPACE", "local")
	// These only save time in the many short processes that the tests start.
	if _ = os.Setenv("GOGC", "400"); !soak.Enabled() {
		_ = os.Setenv("GOMAXPROCS", "1")
	}
	status := m.Run()
	pgtest.Cleanup()
	if buildDir != "" {
		_ = os.RemoveAll(buildDir)
	}
	os.Exit(status)
}

func terraform() string {
	for _, name := range []string{os.Getenv("TF_ACC_TERRAFORM_PATH"), "terraform", "tofu"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	return "terraform"
}

// IsOpenTofu reports whether the tests run under OpenTofu.
func IsOpenTofu() bool { return strings.HasPrefix(version(), "OpenTofu") }

// RequireParallelRuns skips a test unless test files can have them, as since Terraform 1.12.
func RequireParallelRuns(t testing.TB) {
	t.Helper()
	RequireAcceptance(t)
	if IsOpenTofu() || strings.HasPrefix(version(), "Terraform v1.11.") {
		t.Skip("this version has no parallel runs")
	}
}

var version = sync.OnceValue(func() string {
	output, _ := exec.Command(terraform(), "version").Output()
	return string(output)
})

// Binary returns the path of the built provider. It is there once there is a workspace.
func Binary() string { return filepath.Join(buildDir, binaryName) }

// Workspace is a folder with a configuration and a state, and the store that it uses.
type Workspace struct {
	t     testing.TB
	Dir   string
	Store string
	// Temp is the temporary folder that the provider sees.
	Temp string
	// Env is added to the environment of each command.
	Env []string
	// AllowInconsistency lets Terraform call something a bug in the provider.
	AllowInconsistency bool
}

// RequireAcceptance skips a test unless TF_ACC is set.
func RequireAcceptance(t testing.TB) {
	t.Helper()
	if os.Getenv("TF_ACC") == "" {
		t.Skip("this test runs Terraform; set TF_ACC=1")
	}
}

// New returns an empty workspace.
func New(t testing.TB, store string) *Workspace {
	t.Helper()
	RequireAcceptance(t)
	if err := build(); err != nil {
		t.Fatal(err)
	}
	// Not t.TempDir: a plugin's socket is made here, and its path must be short.
	temp, err := os.MkdirTemp("", "tf") //nolint:usetesting // See above.
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(temp) })
	return &Workspace{t: t, Dir: t.TempDir(), Store: store, Temp: temp}
}

// Each runs a test in a new workspace on each kind of store.
func Each(t *testing.T, test func(t *testing.T, w *Workspace)) {
	t.Helper()
	RequireAcceptance(t)
	pgtest.EachStore(t, func(t *testing.T, store string) { test(t, New(t, store)) })
}

// Run runs a test in a new workspace on one kind of store, or on each in make soak.
func Run(t *testing.T, test func(t *testing.T, w *Workspace)) {
	t.Helper()
	RequireAcceptance(t)
	pgtest.EitherStore(t, func(t *testing.T, store string) { test(t, New(t, store)) })
}

// Other returns a workspace with a state of its own on the same store.
func (w *Workspace) Other() *Workspace {
	return &Workspace{t: w.t, Dir: w.t.TempDir(), Store: w.Store, Temp: w.Temp}
}

// Write writes a file in the workspace.
func (w *Workspace) Write(name string, parts ...string) {
	w.t.Helper()
	path := filepath.Join(w.Dir, name)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(strings.Join(parts, "\n")+"\n"), 0o644)); err != nil {
		w.t.Fatal(err)
	}
}

// Read returns a file of the workspace.
func (w *Workspace) Read(name string) string {
	w.t.Helper()
	content, err := os.ReadFile(filepath.Join(w.Dir, name))
	if err != nil {
		w.t.Fatal(err)
	}
	return string(content)
}

// Copy copies a folder's content into the workspace.
func (w *Workspace) Copy(folder string) {
	w.t.Helper()
	if err := os.CopyFS(w.Dir, os.DirFS(folder)); err != nil {
		w.t.Fatal(err)
	}
}

// Command prepares a program to run in the workspace, where "terraform" and the provider's name are on the PATH.
func (w *Workspace) Command(program string, arguments ...string) *exec.Cmd {
	command := exec.Command(cmp.Or(map[string]string{"terraform": terraform(), binaryName: Binary()}[program], program), arguments...)
	command.Dir = w.Dir
	inherited := slices.DeleteFunc(os.Environ(), func(setting string) bool {
		return strings.HasPrefix(setting, "TF_") || strings.HasPrefix(setting, "HIERARCHY_")
	})
	command.Env = slices.Concat(inherited, []string{
		"PATH=" + strings.Join([]string{buildDir, filepath.Dir(terraform()), os.Getenv("PATH")}, string(os.PathListSeparator)),
		"TF_CLI_CONFIG_FILE=" + filepath.Join(buildDir, "terraformrc"), "TF_CLI_ARGS=-no-color", "TF_INPUT=0", "TF_IN_AUTOMATION=1",
		"TF_DISABLE_PLUGIN_TLS=1", // It only saves time.
		"HIERARCHY_STORE=" + w.Store, "TMPDIR=" + w.Temp,
	}, w.Env)
	return command
}

// Exec runs a program to its end.
func (w *Workspace) Exec(program string, arguments ...string) Result {
	w.t.Helper()
	var stdout, stderr strings.Builder
	command := w.Command(program, arguments...)
	command.Stdout, command.Stderr = &stdout, &stderr
	if err := command.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		w.t.Fatal(err)
	}
	result := Result{t: w.t, command: program + " " + strings.Join(arguments, " "), Status: command.ProcessState.ExitCode(), Stdout: stdout.String(), Stderr: stderr.String()}
	if !w.AllowInconsistency {
		result.Lacks("bug in the provider")
	}
	return result.Lacks(pgtest.Password, "panic:")
}

// Terraform runs Terraform.
func (w *Workspace) Terraform(arguments ...string) Result {
	w.t.Helper()
	return w.Exec("terraform", arguments...)
}

// CLI runs one of the provider's commands.
func (w *Workspace) CLI(arguments ...string) Result {
	w.t.Helper()
	return w.Exec(binaryName, arguments...)
}

// Plan runs terraform plan.
func (w *Workspace) Plan(arguments ...string) Result {
	w.t.Helper()
	return w.Terraform(append([]string{"plan"}, arguments...)...)
}

// Apply runs terraform apply.
func (w *Workspace) Apply(arguments ...string) Result {
	w.t.Helper()
	return w.Terraform(append([]string{"apply", "-auto-approve"}, arguments...)...)
}

// Destroy runs terraform destroy.
func (w *Workspace) Destroy(arguments ...string) Result {
	w.t.Helper()
	return w.Terraform(append([]string{"destroy", "-auto-approve"}, arguments...)...)
}

// Settled asserts that the next plan is empty.
func (w *Workspace) Settled(arguments ...string) {
	w.t.Helper()
	w.Plan(append([]string{"-detailed-exitcode"}, arguments...)...).OK()
}

type state struct {
	Outputs   map[string]struct{ Value json.RawMessage }
	Resources []struct {
		Mode, Type, Name string
		Instances        []struct{ Attributes map[string]json.RawMessage }
	}
}

func (w *Workspace) state() (s state) {
	w.t.Helper()
	if err := json.Unmarshal([]byte(w.Read("terraform.tfstate")), &s); err != nil {
		w.t.Fatal(err)
	}
	return s
}

// plain gives a string as it is, and any other value as compact JSON.
func plain(raw json.RawMessage) string {
	var value any
	_ = json.Unmarshal(raw, &value)
	if text, isString := value.(string); isString {
		return text
	}
	compact, _ := json.Marshal(value)
	return string(compact)
}

// Attribute returns an attribute of TYPE.NAME from the state, or "" if there is no such resource.
func (w *Workspace) Attribute(address, name string) string {
	w.t.Helper()
	for _, r := range w.state().Resources {
		if r.Mode == "managed" && r.Type+"."+r.Name == address && len(r.Instances) > 0 {
			return plain(r.Instances[0].Attributes[name])
		}
	}
	return ""
}

// Output returns an output from the state.
func (w *Workspace) Output(name string) string {
	w.t.Helper()
	return plain(w.state().Outputs[name].Value)
}

// Outputs returns the names of the outputs in the state.
func (w *Workspace) Outputs() (names []string) {
	w.t.Helper()
	for name := range w.state().Outputs {
		names = append(names, name)
	}
	return names
}
