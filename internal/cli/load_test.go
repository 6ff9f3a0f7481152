package cli_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func TestReportedLoads(t *testing.T) {
	newShell(t).prints(0, "load "+reported("binding-without-members"), "bindings have no members", "in.ndjson, line 4")
	newShell(t).prints(0, "load "+reported("unrecognized-hidden"), "unrecognized", "in.ndjson, line 5")
	mixed := newShell(t)
	mixed.prints(0, "load "+resources+" "+mixed.write("odd.json", `{"name": "folders/1", "parent": "folders/500201"} {"odd": 1}`), "records were not understood", "odd.json, line 1")
	newShell(t, "testdata/cases/yaml-cr/in.yaml").prints(0, "tree", "acme.example")

	s := newShell(t, reported("deleted-time-invented"))
	if _, said := s.run(1, "explain --principal user:me@acme.example --resource old-one"); !strings.Contains(said, "deleted before it was loaded") || strings.Contains(said, "2030") {
		t.Errorf("explain says %q", said)
	}
	var loop strings.Builder
	for i := range 2400 {
		loop.WriteString(strings.ReplaceAll(readFile(t, "testdata/cases/yaml-describe-loop-oom/one-role.yaml"), "NNN", fmt.Sprint(i)))
	}
	s.prints(1, "load "+s.write("roles.yaml", loop.String()), "line 8", "put a line of --- between them")
}

func TestAnOlderExportIsWarnedOf(t *testing.T) {
	s := newShell(t)
	of := func(day string) string {
		return "load " + s.write(day, strings.ReplaceAll(readFile(t, reported("owner-denied-stub-role")), `"ancestors"`, `"update_time": "2029-01-`+day+`T00:00:00Z", "ancestors"`))
	}
	s.run(0, of("10"))
	if out, said := s.run(0, of("20")); !strings.Contains(out, "all unchanged") || said != "" {
		t.Errorf("a newer export gives:\n%s%s", out, said)
	}
	s.prints(0, of("10"), "older than those that they replace")
}

func TestGroupMembersInEveryShape(t *testing.T) {
	const ann = `{"name": "groups/1/memberships/2", "preferredMemberKey": {"id": "Ann@acme.example"}, "roles": [{"name": "OWNER"}]}`
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("Member Email\tGroup Email [Required]\r\nann@acme.example\teng@acme.example\r\n")
	for name, c := range map[string]struct{ flag, file string }{
		"GAM, appended and nested": {"", "group,type,role,id,status,email\neng@acme.example,GROUP,MEMBER,1,,web@acme.example\nemail,group,type\nANN@acme.example,web@acme.example,USER\n"},
		"the Admin console":        {"", "\uFEFFGroup Email [Required],Member Email,Member Name,Member Role,Member Type\r\neng@acme.example,ann@acme.example,\"Ann,\r\n\"\"A\"\"\",MANAGER,USER\r\n,,,,\r\n"},
		"Excel in Europe":          {"", "sep=;\rGroup Email;Member Name;Member Email;Member Type\reng@acme.example;Ann\xe9e; ann@acme.example ;User"},
		"Unicode text":             {"", wide},
		"groups.google.com":        {"--group eng@acme.example", "Members for group eng\nEmail address,Nickname,Group status\nann@acme.example,,owner\ndev@acme.example,,invited\n"},
		"gcloud":                   {"--group group:eng@acme.example", "[" + ann + `, {"preferredMemberKey": {"id": "dev@acme.example"}, "roles": [{"expiryDetail": {"expireTime": "2020-01-01T00:00:00Z"}}]}]`},
		"gcloud's YAML":            {"--group eng@acme.example", "---\nname: groups/1/memberships/2\npreferredMemberKey:\n  id: ann@acme.example\nroles:\n- name: MEMBER\n"},
		"joined with describe":     {"", ann + `[{"groups": [{"name": "groups/1", "groupKey": {"id": "eng@acme.example"}}]}]`},
		"transitive":               {"--group eng@acme.example", `{"memberships": [{"member": "users/1", "preferredMemberKey": [{"id": "ann@acme.example"}], "roles": [{"role": "MEMBER"}]}]}`},
		"the Directory API":        {"--group eng@acme.example", `{"kind": "admin#directory#members", "members": [{"email": "ann@acme.example", "role": "MEMBER", "type": "USER"}]}`},
	} {
		t.Run(name, func(t *testing.T) {
			s := newShell(t, reported("empty-group-no-hint"))
			if file := s.write("members", c.file); c.flag != "" {
				s.prints(1, "load "+file, "--group")
			}
			s.prints(0, "load "+c.flag+" "+s.write("members", c.file), "new, 0 changed")
			s.answers("ann", deleteProject, "Allowed")
			s.answers("dev", deleteProject, "Denied")
		})
	}
}

func TestAGroupThatIsNotAllListedStaysUncertain(t *testing.T) {
	for _, file := range []string{
		"email,type\nann@acme.example,USER\n,CUSTOMER\n", "email,type\nann@acme.example,USER\nnested@acme.example,GROUP\n",
		`{"members": [{"email": "ann@acme.example", "role": "MEMBER", "type": "USER"}], "nextPageToken": "x"}`,
	} {
		s := newShell(t, reported("empty-group-no-hint"))
		s.run(0, "load --group eng@acme.example "+s.write("members", file))
		s.answers("ann", deleteProject, "Allowed")
		s.answers("dev", deleteProject, "Cannot tell unknown_group_members")
	}
}

func TestABadFileOfMembersLoadsNothing(t *testing.T) {
	for rows, want := range map[string]string{
		"eng@acme.example,ann,USER": `line 2: "ann" is not a member's address`, "eng@acme.example,ann@acme": "cut off", "eng,ann@acme.example,USER": "not a group's address",
		"eng@acme.example,\"ann@acme.example,USER\n": "not closed", "eng@acme.example,ann@acme.example,ROBOT": "ROBOT", "eng@acme.example,ann@acme.example,USER": "load that too",
	} {
		s := newShell(t)
		s.prints(1, "load "+s.write("members.csv", "group,email,type\n"+rows), want)
	}
}

func TestAnOrganizationWithoutTheAssetAPI(t *testing.T) {
	s := newShell(t)
	s.write("export/organizations.yaml", "---\ndisplayName: acme.example\nlifecycleState: ACTIVE\nname: organizations/1\n")
	s.write("export/lists/folders.json", `{"folders": [{"name": "folders/2", "displayName": "Eng", "parent": "organizations/1", "state": "ACTIVE"}]}`)
	s.write("export/lists/projects.yaml", "---\ncreateTime: '2023-01-01T00:00:00.000Z'\nlifecycleState: ACTIVE\nname: Web\nparent:\n  id: '2'\n  type: folder\nprojectId: web-prod\nprojectNumber: '3'\n")
	s.write("export/.hidden", "\x00")
	s.write("export/table.txt", "PROJECT_ID  NAME\nweb-prod  Web\n")
	folder := filepath.Dir(s.write("export/policies.yaml", "---\nid: web-prod\npolicy:\n  etag: x\ntype: project\n---\nid: '2'\npolicy:\n  bindings:\n  - members:\n    - user:bob@acme.example\n"+
		"    role: roles/owner\ntype: folder\n---\nid: '1'\npolicy:\n  etag: x\ntype: organization\n"))
	s.prints(1, "load --prune "+folder, "pruning would remove", "table.txt")
	s.prints(0, "load "+folder, "from 5 files", "it is a table that gcloud prints")
	s.prints(0, "tree", "acme.example (organizations/1)\n└── Eng (folders/2)\n    └── Web (projects/web-prod)\n")
	s.answers("bob", deleteProject, "Allowed")
	s.answers("ann", deleteProject, "Denied")
}

func TestEachSampleOfGcloudLoadsOrIsNamed(t *testing.T) {
	named := map[string]string{
		"api-error.json": "error from Google's API", "folders-list.txt": "--format=json", "projects-list.txt": "--format=json", "terraform.tfstate": "Terraform state",
		"get-iam-policy.json": "--resource", "groups-export.csv": "--group", "memberships-list.json": "--group",
	}
	for _, file := range sampleFiles(t, "gcloud/*") {
		s, want := newShell(t, filepath.Join(filepath.Dir(file), "orgs-list.json")), named[filepath.Base(file)]
		if want != "" {
			s.prints(1, "load "+file, want)
		}
		if want != "" && want != "--resource" && want != "--group" {
			continue
		}
		if out, _ := s.run(0, "load --resource organizations/100 --group eng@acme.example "+file); strings.Contains(out, "Skipped") {
			t.Errorf("%s gives:\n%s", file, out)
		}
		if strings.Contains(file, "search-all") || strings.Contains(file, "bq-") {
			s.prints(0, "tree acme.example/Eng/web-prod", "Web (projects/web-prod)")
		}
	}
}

func TestOtherFilesAreNamed(t *testing.T) {
	s := newShell(t)
	for file, want := range map[string]string{
		"ERROR: (gcloud.asset.list) denied\n": "error message from gcloud", "<!DOCTYPE html>": "web page", "resource \"google_folder\" \"a\" {\n}\n": "Terraform configuration",
		`{"type": "service_account", "private_key": "secret"}`: "credential", `{"resource_changes": []}`: "check command", "PK\x03\x04....": "save it as CSV",
		"First Name [Required],Last Name [Required],Email Address [Required]\n": "list of users", "PROJECT_ID: a\nNAME: b\n": "--format=json",
	} {
		if _, said := s.run(1, "load "+s.write("file", file)); !strings.Contains(said, want) || strings.Contains(said, `"secret"`) {
			t.Errorf("%q gives %s", file, said)
		}
	}
}

func TestDryRunAndPrune(t *testing.T) {
	s := newShell(t)
	s.prints(0, "load --dry-run "+resources, "Would load", "folder.load  folders/500201")
	s.prints(1, "tree", "does not exist")

	s.run(0, "load "+resources+" "+policies+" "+s.write("other.json", `{"name": "organizations/1", "displayName": "acme.example"} {"name": "folders/2", "displayName": "Eng", "parent": "organizations/1"}`))
	without := func(file string, texts ...string) string {
		var kept string
		for line := range strings.Lines(readFile(t, file)) {
			if !slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(line, text) }) {
				kept += strings.ReplaceAll(line, `"user:dana@example.com"]}]},"ancestors":["folders`, `"user:sam@example.com"]}]},"ancestors":["folders`)
			}
		}
		return s.write(filepath.Base(file), kept)
	}
	newer := without(resources, "ledger-prod", "reportReader") + " " + without(policies, "reportReader")
	before, _ := s.run(0, "log")
	s.prints(0, "load --dry-run --prune "+newer, "Would remove\n  1 resource\n  1 policy\n  1 custom role\n", "project.prune  projects/ledger-prod",
		"Loses access\n  user:dana@example.com", "group:accountants@example.com", "Gains access\n  user:sam@example.com  roles/editor  example.com/Engineering\n")
	if after, _ := s.run(0, "log"); after != before {
		t.Errorf("a dry run logged:\n%s", strings.TrimPrefix(after, before))
	}
	s.prints(0, "load --prune "+newer, "Removed\n  1 resource")
	s.prints(1, "tree ledger-prod", "there is no ledger-prod")
	s.prints(0, "tree acme.example", "Eng")
	s.prints(0, "log --resource projects/ledger-prod", "project.prune")
	if out, _ := s.run(0, "load --dry-run --prune "+newer); strings.Contains(out, "Would change") {
		t.Errorf("a second prune would change more:\n%s", out)
	}
}

func TestWhatTheFilesLeaveOpenIsRemembered(t *testing.T) {
	const ask = "explain --principal user:%s@example.com --resource %s --permission resourcemanager.projects.setIamPolicy"
	const organization = `{"name": "organizations/500100", "displayName": "example.com"}`
	project := func(id, parent string) string {
		return fmt.Sprintf(`{"projectId": %q, "projectNumber": "7%s", "createTime": "2031-01-01T00:00:00Z", "parent": {"type": "folder", "id": %[2]q}}`, id, parent)
	}
	s := newShell(t, resources, policies)
	s.run(0, "load "+s.write("others.json", organization+project("their-project", "999")+project("new-project", "500201")))
	s.run(0, "load "+resources+" "+policies)
	s.prints(0, fmt.Sprintf(ask, "admin", "their-project"), "rests on an assumption", "No file said where")
	s.prints(1, fmt.Sprintf(ask, "lee", "their-project"), "Cannot tell")
	s.prints(1, fmt.Sprintf(ask, "lee", "new-project"), "Cannot tell")

	s.run(0, "load "+s.write("search.json", `{"resource": "//cloudresourcemanager.googleapis.com/projects/web-prod", "policy": {"bindings": [{"role": "roles/viewer", "members": ["user:a@b.co"]}]}}`))
	s.prints(1, fmt.Sprintf(ask, "dana", "web-prod"), "Cannot tell")

	s = newShell(t)
	s.run(0, "load --resource projects/web-prod "+s.write("policy.json", `{"etag": "x"}`))
	s.prints(1, fmt.Sprintf(ask, "dana", "web-prod"), "Cannot tell", "No file said where")

	s = newShell(t, resources)
	first, _, _ := strings.Cut(readFile(t, policies), "\n")
	page := s.write("page.json", `{"assets": [`+first+`], "nextPageToken": "x"}`)
	s.prints(1, "load --prune "+page, "the last page")
	s.run(0, "load "+page)
	s.prints(1, fmt.Sprintf(ask, "dana", "web-prod"), "Cannot tell")
}

func TestAListOfOrganizationsPrunesNothing(t *testing.T) {
	s := newShell(t, resources, policies)
	before, _ := s.run(0, "tree")
	organization := s.write("organizations.json", `[{"name": "organizations/500100", "displayName": "example.com"}]`)
	s.run(0, "load --prune "+organization+" "+s.write("none.json", "[]"))
	s.prints(0, "tree", before)
	s.prints(0, "load --prune "+organization+" "+s.write("projects.json", `[{"projectId": "web-prod", "projectNumber": "500301", "parent": {"type": "folder", "id": "500201"}}]`), "Removed\n  2 resources")
	s.prints(0, "tree", "Analytics", "web-prod")
}

func TestMembersWithNoTypeAndGroupsWithNoAddress(t *testing.T) {
	s := newShell(t, reported("empty-group-no-hint"))
	export := func(name, member string) string {
		return s.write(name, "Members for group "+name+"\nEmail address,Group status\n"+member+"@acme.example,member\n")
	}
	s.prints(1, "load --group eng@acme.example "+export("eng", "web")+" "+export("web", "ann"), "--group can name only one")
	s.run(0, "load --group eng@acme.example "+export("eng", "web"))
	s.run(0, "load --group web@acme.example "+export("web", "ann"))
	s.answers("ann", deleteProject, "Allowed")
}

func TestADryRunShowsWhomARedefinedRoleAffects(t *testing.T) {
	s := newShell(t, resources, policies)
	s.prints(0, "load --dry-run "+s.write("role.json", `{"name": "organizations/500100/roles/reportReader", "includedPermissions": ["a.b.c"]}`),
		"Loses access\n  group:accountants@example.com", "Gains access\n  group:accountants@example.com")
	s.prints(2, "explain --resource web-prod --principal dana@example.com", "allAuthenticatedUsers")
}
