package cli_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode"

	"terraform-provider-hierarchy/internal/cli"
	"terraform-provider-hierarchy/internal/pgtest"
)

const (
	resources = "../../examples/export/resources.json"
	policies  = "../../examples/export/policies.json"
	hostile   = "testdata/hostile.json"
)

type shell struct {
	t     *testing.T
	store string
	cli.Environment
}

func newShell(t *testing.T, files ...string) *shell {
	s := &shell{t: t, store: pgtest.SQLite(t)}
	s.Version, s.Clock = "1.2.3", func() time.Time { return time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC) }
	if len(files) > 0 {
		s.run(0, "load "+strings.Join(files, " "))
	}
	return s
}

// run asserts the exit status, and returns standard output and standard error.
func (s *shell) run(status int, line string) (string, string) {
	s.t.Helper()
	var out, complaints strings.Builder
	s.Out, s.Err = &out, &complaints
	s.t.Setenv("HIERARCHY_STORE", s.store)
	if got := cli.Run(s.t.Context(), s.Environment, strings.Fields(line)); got != status {
		s.t.Fatalf("%s exits with %d, not %d:\n%s%s", line, got, status, &out, &complaints)
	}
	return out.String(), complaints.String()
}

func (s *shell) prints(status int, line string, texts ...string) {
	s.t.Helper()
	out, complaints := s.run(status, line)
	for _, text := range texts {
		if !strings.Contains(out+complaints, text) {
			s.t.Errorf("%s should print %q:\n%s%s", line, text, out, complaints)
		}
	}
}

// The guide's console blocks are run as they stand.
func TestGuideShowsRealOutput(t *testing.T) {
	s := newShell(t, resources, policies)
	guide, err := os.ReadFile("../../templates/guides/rehearsal.md")
	if err != nil {
		t.Fatal(err)
	}
	blocks := strings.Split(string(guide), "```console\n$ terraform-provider-hierarchy ")[1:]
	for _, block := range blocks {
		line, rest, _ := strings.Cut(block, "\n")
		want, _, _ := strings.Cut(rest, "```")
		if got, _ := s.run(0, line); got != want {
			t.Errorf("%s prints\n%s\nand not\n%s", line, got, want)
		}
	}
	if len(blocks) < 2 {
		t.Fatal("the guide's examples were not found")
	}
}

func TestLoad(t *testing.T) {
	s := newShell(t)
	s.prints(0, "load "+policies, "2 new, 0 changed", "7 bindings in 4 policies", "projects/500301 is projects/project-500301", "roles are bound but not defined")
	s.prints(0, "load "+resources, "3 projects      2 new, 1 changed", "Skipped 1 record\n  1  storage.googleapis.com/Bucket")
	s.prints(0, "load "+resources+" "+policies, "Loaded, all unchanged")
	s.prints(1, "load --complete-catalog "+resources, "no predefined role")

	s.In = strings.NewReader("{\"name\":\"roles/a.b\",\"includedPermissions\":[\"a.b.c\"]}\n{")
	s.prints(1, "load -", "standard input, line 2: the file is cut off", "nothing was loaded")
}

func TestProgressShowsOnlyOnATerminalAndOnlyWhenSlow(t *testing.T) {
	for _, c := range []struct {
		terminal bool
		tick     time.Duration
		shown    bool
	}{{true, time.Second, true}, {true, 0, false}, {false, time.Second, false}} {
		s, now := newShell(t), time.Now()
		s.Terminal, s.Clock = c.terminal, func() time.Time { now = now.Add(c.tick); return now }
		if _, complaints := s.run(0, "load "+resources); strings.Contains(complaints, "Storing: 1 of 7") != c.shown {
			t.Errorf("%+v: %q", c, complaints)
		}
	}
}

func TestAnswers(t *testing.T) {
	s := newShell(t, resources, policies)
	s.prints(0, "tree folders/500201", "Engineering (folders/500201)\n├── Analytics (folders/500203)\n│   └── Data Warehouse (projects/data-warehouse)\n└── Web Production (projects/web-prod)\n")
	s.prints(0, "tree --principal user:dana@example.com", "may browse no organization")
	s.prints(1, "tree organizations/500100 --principal user:dana@example.com", "lacks resourcemanager.folders.list")
	s.prints(0, "tree projects/500303 --format json", `"name": "projects/ledger-prod"`, `"parent": "folders/500202"`, `"display_name": "Ledger"`)
	s.prints(0, "tree --format dot", `"folders/500201" -> "folders/500203"`)

	const dana = " --principal user:dana@example.com "
	s.prints(0, "explain"+dana+"--resource projects/web-prod", "holds 15 permissions on Web Production", "roles/owner   granted here")
	s.prints(1, "explain"+dana+"--resource projects/ledger-prod --permission resourcemanager.projects.get", "Denied:")
	s.prints(1, "explain"+dana+"--resource folders/500201 --permission resourcemanager.folders.get --json",
		`"allowed": false`, "\"missing_permissions\": [\n    \"resourcemanager.folders.get\"", `"via_groups": []`, `"condition": null`, `"undefined_roles": []`)
	s.prints(1, "move-preview"+dana+"--resource projects/web-prod --destination folders/500202", "Denied:", "lacks resourcemanager.projects.move", "Gains access")
	s.prints(0, "move-preview"+dana+"--resource projects/web-prod --destination folders/500203 --json", `"allowed": true`, `"blockers": []`, `"gained": []`, `"lost": []`)
	s.prints(0, "log --resource projects/500301", "2030-01-01T00:00:00Z  iam_policy.load  projects/web-prod  by operator\n    + user:dana@example.com: roles/owner")
	s.prints(0, "log --resource folders/1 --json", "[]")
	s.prints(0, "version", "1.2.3\nstore format 2")
	s.prints(0, "completion bash", "bash completion")
	s.prints(0, "__complete tree --format m", "mermaid")
}

func TestWrongUsageExitsWithTwo(t *testing.T) {
	s := newShell(t)
	for _, line := range []string{
		"lod", "load", "tree --format xml", "tree folders/x", "tree a b", "tree --depth -1", "log --since soon", "tree --json --format dot",
		"who-can --resource a --resource b --permission a.b.c", "explain --resource folders/1", "log --nope", "completion nope", "help nope",
		"explain --resource folders/1 --principal ann@example.com", "move-preview --resource organizations/1 --destination folders/1 --principal allUsers",
		"tree postgres://u:secret@127.0.0.1/db",
	} {
		if out, complaints := s.run(2, line); out != "" || !strings.Contains(complaints, "--help") || strings.Contains(complaints, "secret") {
			t.Errorf("%s prints %q and %q", line, out, complaints)
		}
	}
}

func TestOnlyASuccessfulLoadCreatesAStore(t *testing.T) {
	s := newShell(t)
	for _, line := range []string{
		"tree", "log", "generate folders/1", "explain --resource folders/1 --principal allUsers",
		"move-preview --resource folders/1 --destination folders/2 --principal allUsers", "load missing.json", "load " + resources + " cli_test.go",
	} {
		s.run(1, line)
	}
	if files, _ := os.ReadDir(filepath.Dir(s.store)); len(files) > 0 {
		t.Fatalf("there are files: %v", files)
	}
}

func TestLoadedTextStaysText(t *testing.T) {
	s := newShell(t, hostile)
	for line, want := range map[string]string{
		"tree":                  `A "b" ${c} %{d}\n\x1b[2J\u202e<i>\ (folders/2)`,
		"tree --format json":    `"A \"b\" ${c} %{d}\n\u001b[2J\u202e<i>\\"`,
		"tree --format dot":     `label="A \"b\" ${c} %{d}\\n\\x1b[2J\\u202e<i>\\\nfolders/2"`,
		"tree --format mermaid": `n1["A #34;b#34; #36;#123;c#125; #37;#123;d#125;#92;n#92;x1b#91;2J#92;u202e#60;i#62;#92;<br/>folders/2"]`,
		"explain --principal user:ann@example.com --resource folders/2": `if "${x}\x1b"`,
		"log":                      "display name",
		"log --json":               `\u202e`,
		"generate organizations/1": `title   = "$${a} %%{b} \"c\"\n"`,
	} {
		out, _ := s.run(0, line)
		if !strings.Contains(out, want) || strings.ContainsFunc(out, func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) }) {
			t.Errorf("%s should print %s, and only what is printable:\n%q", line, want, out)
		}
		if strings.HasSuffix(line, "json") && !json.Valid([]byte(out)) {
			t.Errorf("%s prints no JSON: %s", line, out)
		}
	}
}
