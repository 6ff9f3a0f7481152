package planfile_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/enginetest"
	"terraform-provider-hierarchy/internal/plan/check"
	"terraform-provider-hierarchy/internal/planfile"
)

func TestBadInputIsNamed(t *testing.T) {
	t.Parallel()
	changes := func(list string) string { return `{"format_version": "1.2", "resource_changes": [` + list + `]}` }
	const folder = `"address": "google_folder.a", "mode": "managed", "type": "google_folder", "name": "a"`
	for input, want := range map[string]string{
		" \n":                          "it is empty",
		"Terraform will perform":       "not a plan's JSON",
		`{"format_version": "1.2", "r`: "cut off",
		`{"format_version": secret}`:   "malformed at line 1",
		"{\n\"name\": \"\xe9\"}":       "line 2 is not UTF-8",
		`{"name": "a"}`:                "no format_version",
		`{"version": 4, "lineage": "a", "resources": []}`:                  "it is a state",
		`{"format_version": "1.0", "values": {}}`:                          "it is a state",
		"{\"@level\": \"info\"}\n{\"@level\": \"info\"}":                   "terraform plan -json",
		`{"format_version": "2.0", "planned_values": {}}`:                  `its format is "2.0"`,
		`{"format_version": "1.2", "planned_values": {}, "errored": true}`: "errored",
		changes("") + "\n::debug::exit 0":                                  "more after the plan, at line 1",
		`{"format_version": "1.2", "resource_changes": "secret"}`:          "resource_changes cannot be a JSON string",
		`{"a":` + strings.Repeat("[", planfile.MaxNesting):                 "nests deeper",
		`{"a":[` + strings.Repeat("{},", planfile.MaxObjects):              "more than the limit",
		changes("null"): "change 1 lacks",
		changes(`{` + folder + `, "change": {"actions": ["move"]}}`):                                      "which are not known",
		changes(`{` + folder + `, "change": {"actions": ["create"]}}`):                                    "lacks its values",
		changes(`{` + folder + `, "module_address": "a", "change": {"actions": ["create"]}}`):             "not the address of a module",
		changes(strings.Repeat(`,{`+folder+`, "change": {"actions": ["create"]}}`, 2)[1:]):                "has two changes",
		changes(`{` + folder + `, "change": {"actions": ["update"], "before": {}, "after": {}}}`):         "lacks its values",
		`{"format_version": "1.2", "planned_values": {"root_module": {"resources": [{` + folder + `}]}}}`: "no resource_changes",
		"PK\x03\x04 and no more": "is damaged",
	} {
		document, err := planfile.Read(t.Context(), strings.NewReader(input), t.TempDir())
		if err == nil {
			_, err = planfile.Translate(document, planfile.Options{Dir: t.TempDir()})
		}
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%.80q gives %v, but should give %q", input, err, want)
		}
	}
}

func TestAPlanFromPowerShellIsRead(t *testing.T) {
	t.Parallel()
	f := newFixture(t, "")
	f.createFolder("google_folder.a", "Équipe", f.Org)
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(append(f.json(), "\r\n"...))
	f.Check(err)
	document, err := planfile.Parse(bytes.NewReader(wide))
	f.Check(err)
	if len(document.Changes) != 1 || !bytes.Contains(document.Changes[0].Change.After, []byte("Équipe")) {
		t.Errorf("the changes are %+v", document.Changes)
	}
}

// FuzzCheck reads a plan and a main.tf, and judges what it can read.
func FuzzCheck(f *testing.F) {
	for _, pattern := range []string{"../../examples/check/plan.json", "../../../shared/data/plans/[a-d]*/plan.json", "../../../shared/data/public-plans/*"} {
		paths, _ := filepath.Glob(pattern)
		for _, path := range paths {
			plan, _ := os.ReadFile(path)
			source, _ := os.ReadFile(filepath.Join(filepath.Dir(path), "main.tf"))
			f.Add(plan, source)
		}
	}
	f.Fuzz(func(t *testing.T, plan, source []byte) {
		dir := t.TempDir()
		document, err := planfile.Parse(bytes.NewReader(plan))
		if err != nil || os.WriteFile(filepath.Join(dir, "main.tf"), source, 0o600) != nil {
			return
		}
		p, err := planfile.Translate(document, planfile.Options{Dir: dir, Principal: enginetest.Admin})
		if err != nil {
			return
		}
		report, err := check.Judge(t.Context(), access.EmptyView("none", enginetest.Epoch), p, check.Options{})
		if err != nil {
			t.Fatal(err)
		}
		for _, change := range report.Changes {
			if change.Verdict != check.Allowed && report.Verdict == check.Pass {
				t.Errorf("the plan passes, but %s is %s", change.Address, change.Verdict)
			}
		}
	})
}
