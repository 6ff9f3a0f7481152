package cli_test

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/cli"
	"terraform-provider-hierarchy/internal/enginetest"
)

const samples = "../../../shared/data"

// report is check's JSON.
type report struct {
	Verdict string
	Changes []struct {
		Address, Principal, Verdict string
		Actions                     []string
		Path                        *string
	}
	Findings []struct {
		Kind, Address string
		Members       []string
	}
	Access struct {
		Gained, Lost []struct{ Member, Role string }
	}
	Needs []struct {
		Principal, Resource string
		Roles               []string
	}
}

// facts lists what a report says, one thing to a line.
func (r report) facts() string {
	text := "\n" + r.Verdict + "\n"
	for _, c := range r.Changes {
		text += fmt.Sprintln(c.Address, c.Verdict, "for", c.Principal)
	}
	for _, f := range r.Findings {
		text += fmt.Sprintln(f.Kind, f.Address, f.Members)
	}
	for _, h := range r.Access.Gained {
		text += fmt.Sprintln("gained", h.Member, h.Role)
	}
	for _, h := range r.Access.Lost {
		text += fmt.Sprintln("lost", h.Member, h.Role)
	}
	return strings.ReplaceAll(text, "@example.com", "")
}

func (s *shell) check(arguments ...string) (r report) {
	s.t.Helper()
	var out, complaints strings.Builder
	s.Out, s.Err = &out, &complaints
	status := cli.Run(s.t.Context(), s.Environment, append([]string{"check", "--store", s.store, "--format", "json"}, arguments...))
	if err := json.Unmarshal([]byte(out.String()), &r); err != nil || (status == 1) != (r.Verdict == "fail") {
		s.t.Fatalf("check exits with %d: %v\n%s%s", status, err, &out, &complaints)
	}
	return r
}

func (s *shell) checkSample(dir, principal string) report {
	s.t.Helper()
	return s.check(dir+"/plan.json", "--dir", dir, "--principal", principal)
}

func sampleFiles(t *testing.T, pattern string) []string {
	paths, _ := filepath.Glob(filepath.Join(samples, pattern))
	if paths == nil {
		t.Skip("the public samples are not beside the checkout")
	}
	return paths
}

// A fact that begins with ! must not be there.
var sampleFacts = map[string][]string{
	"first-tree":    {"pass", "!unknown"},
	"first-modules": {"pass", "!unknown"},
	"folder-move": {
		"lost group:engineers", "lost user:dana", "lost group:contractors", "gained group:accountants", "gained user:lee", "lost_access google_folder.analytics",
	},
	"binding-evicts":      {"eviction google_folder_iam_binding.editors [group:contractors]", "lost user:lee roles/editor", "!lost user:dana"},
	"policy":              {"eviction google_folder_iam_policy.legacy [user:noor]", "invalid google_project_iam_policy.tools"},
	"conditional-binding": {"fail", "invalid google_folder_iam_binding.contractors"},
	"moved-block":         {"order google_folder_iam_member.renamed_without_moved [group:engineers]"},
	"aliases-impersonation": {
		"google_folder.research allowed for serviceAccount:folders@", "module.team.google_folder.this allowed for serviceAccount:folders@",
		"google_folder_iam_member.research refused for serviceAccount:grants@", "denied google_folder_iam_member.research",
		"google_folder_iam_member.other refused for serviceAccount:other@", "denied google_folder_iam_member.other",
	},
	"defaults-protect":  {"protected google_folder.kept", "protected google_project.kept", "google_folder.abandoned allowed", "google_project.abandoned allowed", "!abandoned []"},
	"replace-folder":    {"not_empty google_folder.analytics"},
	"project-no-parent": {"pass", "caution google_project.ledger"},
	"removed-forget":    {"pass", "!lost"},
	"no-change":         {"pass", "!lost"},
	"target":            {"pass", "caution"},
	"fabric-basic":      {"incomplete"},
	"fabric-factory":    {"incomplete"},
	"fabric-typical":    {"incomplete"},
	"cft-folders-iam":   {"incomplete"},
}

func TestSamplePlans(t *testing.T) {
	for _, dir := range sampleFiles(t, "plans/*") {
		t.Run(filepath.Base(dir), func(t *testing.T) {
			s, line := newShell(t, dir+"/before.jsonl"), fmt.Sprintf("check %s/plan.json --dir %[1]s --principal user:admin@example.com", dir)
			if filepath.Base(dir) == "errored" {
				s.prints(1, line, "the plan is errored")
				return
			}
			r, want := s.checkSample(dir, "user:admin@example.com"), sampleFacts[filepath.Base(dir)]
			if want == nil {
				want = []string{"pass"}
			}
			for _, fact := range want {
				if absent, isAbsent := strings.CutPrefix(fact, "!"); isAbsent && strings.Contains(r.facts(), absent) || !isAbsent && !strings.Contains(r.facts(), "\n"+fact) {
					t.Errorf("the report is wrong about %q:%s", fact, r.facts())
				}
			}
			if len(r.Changes) > 0 {
				expectPaths(t, dir, r)
			}
			for _, format := range []string{"text", "json", "markdown"} {
				if filepath.Base(dir) == "sensitive" {
					if out, _ := s.run(0, line+" --format "+format); strings.Contains(out, "break-glass@") || strings.Contains(out, "200000000900") {
						t.Errorf("%s shows a sensitive value:\n%s", format, out)
					}
				}
			}
		})
	}
}

// expectPaths compares each path with where the real apply put the node.
func expectPaths(t *testing.T, dir string, r report) {
	var applied map[string]struct {
		Name, Folder, Project string
		ProjectID             string `json:"project_id"`
		OrgID                 string `json:"org_id"`
	}
	content, err := os.ReadFile(dir + "/applied.json")
	if err = errors.Join(err, json.Unmarshal(content, &applied)); err != nil {
		t.Fatal(err)
	}
	after := enginetest.Open(t, newShell(t, dir+"/after.jsonl").store)
	after.View(func(v *access.View) error {
		for _, c := range r.Changes {
			values, exists := applied[c.Address]
			if c.Path == nil && c.Verdict != "unknown" {
				t.Errorf("%s has no path", c.Address)
			}
			if !exists || c.Path == nil || r.Verdict == "fail" && c.Verdict != "allowed" && len(c.Actions) > 1 {
				continue
			}
			name := tree.Name(values.Name)
			if project := cmp.Or(values.ProjectID, values.Project); project != "" {
				name = tree.Project.Name(path.Base(project))
			} else if values.Folder != "" {
				name = tree.Folder.Name(path.Base(values.Folder))
			} else if values.OrgID != "" {
				name = tree.Organization.Name(values.OrgID)
			}
			want := ""
			for at := v.Resolve(name); at != nil; at = at.ParentNode() {
				if at.Name.Kind() == tree.Project {
					want = at.Name.ID()
				} else {
					want = path.Join(at.DisplayName, want)
				}
			}
			if *c.Path != want {
				t.Errorf("%s is at %s, but should be at %s", c.Address, *c.Path, want)
			}
		}
		return nil
	})
}

func TestTheRolesThatASampleNeedsAreEnoughAndNoneIsSpare(t *testing.T) {
	const newcomer = "serviceAccount:ci@ops.iam.gserviceaccount.com"
	tried := 0
	for _, dir := range sampleFiles(t, "plans/*") {
		if facts := sampleFacts[filepath.Base(dir)]; facts != nil && facts[0] != "pass" && !strings.HasPrefix(facts[0], "lost") || slices.Contains([]string{"errored", "sensitive"}, filepath.Base(dir)) {
			continue
		}
		t.Run(filepath.Base(dir), func(t *testing.T) {
			s := newShell(t, dir+"/before.jsonl")
			w := enginetest.Open(t, s.store)
			// With their members known, the groups cannot overturn a denial.
			for _, group := range []string{"auditors", "engineers", "contractors", "accountants", "archive"} {
				w.Must(rules.PutGroup{Group: tree.Group{GroupName: tree.GroupName{Organization: "organizations/100000000001", Member: iam.Member("group:" + group + "@example.com")}}, New: true})
			}
			var grants []rules.ChangePolicy
			for _, need := range s.checkSample(dir, newcomer).Needs {
				for _, role := range need.Roles {
					grants = append(grants, enginetest.Granting(tree.Name(need.Resource), iam.RoleName(role), newcomer))
					w.Must(grants[len(grants)-1])
				}
			}
			if r := s.checkSample(dir, newcomer); r.Verdict != "pass" {
				t.Fatalf("with its needs:%s", r.facts())
			}
			for _, grant := range grants {
				w.Must(rules.ChangePolicy{Target: grant.Target, Prior: grant.Next})
				if tried++; s.checkSample(dir, newcomer).Verdict == "pass" {
					t.Errorf("it passes without %s on %s", grant.Next, grant.Target)
				}
				w.Must(grant)
			}
		})
	}
	if t.Log(tried, "roles dropped"); tried == 0 {
		t.Error("no role was needed")
	}
}

func TestPublicPlansWithNoStoreAndNoConfiguration(t *testing.T) {
	failing := map[string]string{
		"create-binding-member": "invalid", "create-iam-policy": "invalid", "example-project-create-empty-project-id": "invalid",
		"example-project-update": "invalid", "no-change": "competing",
	}
	for _, file := range sampleFiles(t, "public-plans/*.json") {
		want := "\nincomplete\n"
		if kind := failing[strings.TrimSuffix(strings.TrimPrefix(filepath.Base(file), "validator-"), ".json")]; kind != "" {
			want = "\n" + kind + " google_"
		}
		if facts := newShell(t).check(file, "--dir", t.TempDir()).facts(); !strings.Contains(facts, want) || strings.Contains(facts, "\ndenied") {
			t.Errorf("%s should give %q:%s", file, want, facts)
		}
	}
}
