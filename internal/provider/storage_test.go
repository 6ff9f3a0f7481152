//go:build unix

package provider_test

import (
	"bufio"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/tftest"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAccWrongStoreNeverReadsAsDeleted(t *testing.T) {
	tftest.Each(t, func(t *testing.T, w *workspace) {
		configure(w, twoFolders)
		w.Apply().OK()
		own, state := w.Store, w.Read("terraform.tfstate")

		// The other store has the very same names and numbers.
		other := tftest.New(t, pgtest.SQLite(t))
		w.Store = other.Store
		w.Apply().Fails("The store is missing", other.Store)
		w.Destroy(stale).Fails("The store is missing")
		configure(other, twoFolders)
		other.Apply().OK()
		w.Apply().Fails("The state belongs to another store")
		w.Destroy(stale).Fails("The state belongs to another store")
		w.Store = filepath.Join(w.Dir, "main.tf")
		w.Plan().Fails("is not a hierarchy store")
		expectEqual(t, "the state", w.Read("terraform.tfstate"), state)

		w.Store = own
		w.Settled()
	})
}

// This is all that a kill between the store's commit and Terraform's saving leaves behind.
func TestAccLostStateSaysHowToImport(t *testing.T) {
	tftest.Each(t, func(_ *testing.T, w *workspace) {
		configure(w, org)
		w.Apply().OK()
		state := w.Read("terraform.tfstate")
		configure(w, org, folder("Finance", theOrg), project("web", theOrg), group("devs", list()), customRole("reader", theOrg, "a.b.c"), member("m", theOrg, "roles/viewer", ann))
		w.Apply().OK()
		w.Write("terraform.tfstate", state)
		const advice = "(an interrupted apply may have created it), import it with the id "
		w.Plan().Fails(advice+`"`+finance+`"`, advice+`"projects/web-project"`, advice+`"`+orgID+` devs@example.com"`, advice+`"`+orgName+`/roles/reader"`).Lacks("with hierarchy_organization_iam_member")
	})
}

func TestAccTwoStatesCreateOneName(t *testing.T) {
	tftest.Each(t, func(t *testing.T, w *workspace) {
		configure(w, org)
		w.Apply().OK()
		var applies []*exec.Cmd
		for range 2 {
			other := w.Other()
			configure(other, folder("Finance", orgName))
			other.Plan("-out=saved").OK()
			applies = append(applies, other.Command("terraform", "apply", "saved"))
		}
		failures := make(chan string, len(applies))
		for _, apply := range applies {
			go func() {
				if output, err := apply.CombinedOutput(); err != nil {
					failures <- string(output)
				} else {
					failures <- ""
				}
			}()
		}
		first, second := <-failures, <-failures
		if first != "" && second != "" || !strings.Contains(first+second, `import it with the id "`+finance+`"`) {
			t.Fatalf("exactly one should fail, with the import id:\n%s\n%s", first, second)
		}
	})
}

// startUntil starts a command, and returns once it has printed a text. finish waits for its end and gives the rest.
func startUntil(t *testing.T, command *exec.Cmd, text string) (finish func() (string, error)) {
	t.Helper()
	pipe, err := command.StdoutPipe()
	command.Stderr = command.Stdout
	check(t, errors.Join(err, command.Start()))
	t.Cleanup(func() { _ = command.Process.Kill() })
	lines := bufio.NewReader(pipe)
	for line := ""; !strings.Contains(line, text); {
		line, err = lines.ReadString('\n')
		check(t, err)
	}
	return func() (string, error) {
		rest, _ := io.ReadAll(lines)
		return strings.Join(strings.Fields(string(rest)), " "), command.Wait()
	}
}

func TestAccServerRestartInMidApply(t *testing.T) {
	tftest.RequireAcceptance(t)
	t.Parallel()
	server := pgtest.Dedicated(t)
	w := tftest.New(t, server.URL())
	configure(w, org, folder("Engineering", theOrg), folder("Finance", theOrg, after("terraform_data.pause")), `resource "terraform_data" "pause" {`,
		after(theEngineering), `provisioner "local-exec" { command = "for i in $(seq 600); do [ -e go ] && break; sleep 0.1; done" }`, "}")
	finish := startUntil(t, w.Command("terraform", "apply", "-auto-approve"), "terraform_data.pause: Provisioning")
	server.Crash()
	w.Write("go")
	if output, err := finish(); err == nil || !strings.Contains(output, "cannot be reached") || strings.Contains(output, pgtest.Password) {
		t.Fatalf("the apply gave %v: %s", err, output)
	}
	check(t, server.Start())
	w.Apply().OK("1 added")
	w.Settled()
}

func TestAccInterruptEndsAWait(t *testing.T) {
	tftest.Each(t, func(t *testing.T, w *workspace) {
		configure(w, org)
		w.Apply().OK()
		configure(w, org, folder("Finance", theOrg))
		holder, err := store.New(w.Store)
		check(t, err)
		defer func() { _ = holder.Close() }()
		released := errors.New("released")
		if err := holder.Write(t.Context(), func(tx *store.Tx) error {
			check(t, tx.Put(orgName, &store.Writes{ErasedNodes: []tree.Name{"folders/1"}}))
			apply := w.Command("terraform", "apply", "-auto-approve")
			finish := startUntil(t, apply, "Creating...")
			time.Sleep(500 * time.Millisecond)
			check(t, apply.Process.Signal(os.Interrupt))
			// Had it waited instead, it would have given up with another error.
			if output, err := finish(); err == nil || !strings.Contains(output, "was interrupted") && !strings.Contains(output, "execution halted") {
				t.Errorf("the apply gave %v: %s", err, output)
			}
			return released
		}); !errors.Is(err, released) {
			t.Fatal(err)
		}
		w.Apply().OK("1 added")
	})
}

func TestAccPasswordStaysOutOfLogsAndState(t *testing.T) {
	tftest.RequireAcceptance(t)
	t.Parallel()
	w := tftest.New(t, "")
	w.Env = []string{"TF_LOG=trace", "TF_LOG_PATH=trace.log"}
	w.Write("main.tf", requirement, org, `provider "hierarchy" {`, "principal = "+nameOf(admin), "store = "+nameOf(pgtest.Store(t)), "}")
	w.Apply().OK()
	w.Exec("cat", "trace.log", "terraform.tfstate").OK("ApplyResourceChange", orgName).Lacks("postgres://")
}

// testdata/format1 was written by the first release. Every later one must open it as it is.
func TestAccFormat1StillOpens(t *testing.T) {
	t.Parallel()
	w := tftest.New(t, "store.db")
	w.Copy("testdata/format1")
	w.Write("terraform.tfstate", w.Read("state.json"))
	w.Settled()
	expectEqual(t, "the log", w.CLI("log", "--json").OK().Stdout, w.Read("log.json"))
	w.CLI("explain", "--principal", ann, "--resource", "projects/web-prod").OK("through group:inner@example.com in group:outer@example.com", `if "Until 2999"`, "storage.objects.get")
	w.Destroy().OK()
}
