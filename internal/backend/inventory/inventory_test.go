package inventory_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"terraform-provider-hierarchy/internal/backend/inventory"
)

const (
	crm       = "cloudresourcemanager.googleapis.com"
	folder    = `{"name":"//` + crm + `/folders/2","asset_type":"` + crm + `/Folder","resource":{"data":{"displayName":"Café","parent":"organizations/1"}},"ancestors":["folders/2","organizations/1"]}`
	project   = `{"name":"//` + crm + `/projects/3","asset_type":"` + crm + `/Project","resource":{"parent":"//` + crm + `/folders/2","data":{"projectId":"web-prod","name":"Web"}}}`
	bindings  = `{"bindings":[{"role":"roles/viewer","members":["user:Ann@example.com","user:ann@example.com"]}]}`
	policy    = `{"name":"//` + crm + `/projects/3","asset_type":"` + crm + `/Project","iam_policy":` + bindings + `}`
	role      = `{"name":"roles/a.b","title":"T","stage":"GA","includedPermissions":["b.c.d","a.b.c"]}`
	unrelated = `{"name":"//container.googleapis.com/x","asset_type":"rbac.authorization.k8s.io/Role","resource":{"data":{"name":"roles/x"}}}`
	search    = `{"resource":"//` + crm + `/projects/web-prod","project":"projects/3","folders":["folders/2"],"organization":"organizations/1","policy":` + bindings + `}`

	lines    = folder + "\n" + project + "\n" + unrelated + "\n" + policy + "\n" + role + "\n"
	yamlRole = "---\ndescription: D\nincludedPermissions:\n- a.b.c\n- b.c.d\nname: roles/a.b\nstage: GA\ntitle: T\n"
	want     = `folders/2 in organizations/1 "Café"; organizations/1; projects/3 (web-prod) in folders/2 "Web" [{roles/viewer [user:ann@example.com]}]; roles/a.b [a.b.c b.c.d]`
)

// summary reads files and describes the result, or the error.
func summary(files ...io.Reader) (string, []inventory.Warning) {
	var found inventory.Inventory
	for _, file := range files {
		if err := found.Read(context.Background(), "f", file); err != nil {
			return err.Error(), nil
		}
	}
	nodes, roles, err := found.Finish()
	if err != nil {
		return err.Error(), nil
	}
	var parts []string
	for _, node := range nodes {
		text := string(node.Name)
		if node.ProjectID != "" {
			text += " (" + node.ProjectID + ")"
		}
		if node.Parent != "" {
			text += " in " + string(node.Parent)
		}
		if node.Description != nil {
			text += fmt.Sprintf(" %q", node.Description.DisplayName)
		}
		if node.Policy != nil {
			text += " ["
			for _, binding := range node.Policy.Bindings() {
				text += fmt.Sprintf("{%s %s}", binding.BindingKey, binding.Members)
			}
			text += "]"
		}
		parts = append(parts, text)
	}
	for _, role := range roles {
		parts = append(parts, fmt.Sprint(role.Name, " ", role.Permissions))
	}
	return strings.Join(parts, "; "), found.Warnings
}

func read(files ...string) (string, []inventory.Warning) {
	readers := make([]io.Reader, len(files))
	for i, file := range files {
		readers[i] = strings.NewReader(file)
	}
	return summary(readers...)
}

func gzipped(text string) string {
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, _ = writer.Write([]byte(text))
	_ = writer.Close()
	return packed.String()
}

func encoded(e encoding.Encoding, text string) string {
	result, _ := e.NewEncoder().String(text)
	return result
}

func layouts() map[string][]string {
	array := "[\n" + strings.ReplaceAll(strings.TrimSpace(lines), "\n", ",\n") + "\n]"
	powerShell := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	return map[string][]string{
		"lines":                  {lines},
		"no last new line":       {strings.TrimSpace(lines)},
		"CRLF and blank lines":   {"\r\n" + strings.ReplaceAll(lines, "\n", "\r\n\r\n")},
		"marks on every line":    {"\uFEFF" + strings.ReplaceAll(lines, "\n", "\n\uFEFF")},
		"UTF-16":                 {encoded(powerShell, lines)},
		"UTF-16 without a mark":  {encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), lines)},
		"UTF-32":                 {encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), lines)},
		"gzipped UTF-16":         {gzipped(encoded(powerShell, array))},
		"camelCase array":        {strings.NewReplacer("asset_type", "assetType", "iam_policy", "iamPolicy").Replace(array)},
		"API responses":          {`{"readTime":"x","assets":[` + folder + "," + project + `]}`, `{"results":[` + search + `],"nextPageToken":""}`, `{"roles":[` + role + `]}`},
		"decomposed letters":     {strings.ReplaceAll(lines, "é", "e\u0301")},
		"any order":              {role, "[" + search + "]", project, folder},
		"version 3 project":      {folder, policy, role, strings.Replace(project, `"name":"Web"`, `"name":"projects/3","displayName":"Web","state":"ACTIVE"`, 1)},
		"YAML role":              {folder, project, policy, encoded(powerShell, strings.ReplaceAll(yamlRole, "\n", "\r\n"))},
		"YAML with no last line": {folder, project, policy, strings.TrimSpace(yamlRole)},
		"YAML assets":            {"---\n" + strings.ReplaceAll(strings.TrimSpace(lines), "\n", "\n---\n") + "\n"},
		"export outranks search": {lines, strings.Replace(search, "roles/viewer", "roles/editor", 1)},
	}
}

func TestEveryLayoutGivesTheSameResult(t *testing.T) {
	for name, files := range layouts() {
		if got, warnings := read(files...); got != want || len(warnings) > 0 {
			t.Errorf("%s gives\n%s\nwith the warnings %v", name, got, warnings)
		}
		var slow []io.Reader
		for _, file := range slices.Backward(files) {
			slow = append(slow, iotest.OneByteReader(strings.NewReader(file)))
		}
		if got, _ := summary(slow...); got != want {
			t.Errorf("%s, backwards and byte by byte, gives\n%s", name, got)
		}
	}
}

func faults() map[string]string {
	packed := gzipped(lines)
	return map[string]string{
		lines[:len(folder)+50]:                     "f, line 2: the file is cut off",
		"[" + folder + ",\n" + project:             "f, line 2: the file is cut off",
		folder[:90] + "\n" + project:               "f, line 1: the JSON of the record that starts here is malformed or cut off",
		folder + "\n\n42\n":                        "f, line 3: a record must be a JSON object",
		packed[:len(packed)-20]:                    "the gzip data is cut off",
		packed[:len(packed)-8] + "1234567":         "the gzip data is",
		"PK\x03\x04":                               "zip archive",
		"":                                         "f, line 1: it holds no records",
		"\n" + unrelated:                           `f, line 2: all its records are skipped, the first as "rbac.authorization.k8s.io/Role"`,
		"ERROR: (gcloud) denied\n":                 "nothing to load",
		"NAME  TITLE\nroles/a.b  T\n":              "f, line 1: it is a table that gcloud prints",
		"just words\n":                             "f, line 1: it holds neither JSON nor YAML records",
		yamlRole + "name: [\n":                     "as YAML it is malformed",
		yamlRole + yamlRole[:45] + "\n":            "f, line 10: a role definition needs",
		yamlRole + "---\ndescription: Cu":          "f, line 10: the file does not end with a new line",
		`{"name":"roles/a.b"}{"name":"roles/a.c"}`: "role without its permissions",
		strings.Replace(folder, "é", "\xe9", 1):    "f, line 1: the text is not UTF-8",
		strings.Replace(folder, "é", `\u0000`, 1):  "NUL",
		strings.Replace(folder, "organizations/1", "projects/9", 1):                                            `"parent" has "projects/9"`,
		strings.Replace(policy, "user:Ann", `user:\u001b[2J`, 1):                                               `"members" has the malformed value`,
		strings.Replace(policy, `"members":[`, `"members":[7,`, 1):                                             `"members" must be a list of strings`,
		strings.Replace(project, `"name":"Web"`, `"createTime":{"seconds":1e99,"seconds":999999999999999}`, 1): "not a possible time",
		project + strings.Replace(project, "projects/3", "projects/4", 1):                                      `has the id "web-prod", and so has projects/3`,
	}
}

func TestFaultsAreNamedWithTheirLine(t *testing.T) {
	for file, want := range faults() {
		if got, _ := read(file); !strings.Contains(got, want) {
			t.Errorf("%q gives %q, not %q", file, got, want)
		}
	}
}

// endless repeats a text for ever.
type endless struct {
	text string
	at   int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.text[e.at:])
	e.at = (e.at + n) % len(e.text)
	return n, nil
}

func TestLimitsStopEndlessInput(t *testing.T) {
	repeating := func(start, text string) io.Reader {
		return io.MultiReader(strings.NewReader(start), &endless{text: strings.Repeat(text, 1+(64<<10)/len(text))})
	}
	for want, file := range map[string]io.Reader{
		"larger than the limit of 16 MiB": repeating(`{"name":"`, "a"),
		"larger than the limit of 4 MiB":  repeating("name: ", "a"),
		"nested deeper than the limit":    repeating(`{"name":`, "["),
		"500 times its size":              repeating("", gzipped(`{"x":"`+strings.Repeat("a", 8<<20)+`"}`)),
	} {
		if got, _ := summary(file); !strings.Contains(got, want) {
			t.Errorf("got %q, not %q", got, want)
		}
	}
}

func TestDisagreementsAreSettledAndReported(t *testing.T) {
	dated := func(record, year string) string { return `{"update_time":"` + year + `-01-01T00:00:00Z",` + record[1:] }
	for name, c := range map[string]struct {
		files         []string
		want, warning string
	}{
		"own record against ancestors": {[]string{project, strings.Replace(search, "folders/2", "folders/9", 1)}, "(web-prod) in folders/2", "is under folders/2, not folders/9"},
		"a newer record":               {[]string{dated(folder, "2020"), dated(strings.Replace(folder, "Café", "Newer", 1), "2021")}, `"Newer"`, ""},
		"two searches":                 {[]string{search, strings.Replace(search, "roles/viewer", "roles/editor", 1)}, "[{roles/editor [user:ann@example.com]}{roles/viewer", ""},
		"a page of several":            {[]string{`{"roles":[` + role + `],"nextPageToken":"abc"}`}, "roles/a.b", "not the last page"},
		"an unknown stage":             {[]string{strings.Replace(role, "GA", "Disabled.", 1)}, "roles/a.b", `has "DISABLED."`},
		"a file with nothing":          {[]string{role, unrelated}, "roles/a.b", "all its records are skipped"},
	} {
		for range 2 {
			if got, warnings := read(c.files...); !strings.Contains(got, c.want) || !strings.Contains(fmt.Sprint(warnings), c.warning) || c.warning == "" && len(warnings) > 0 {
				t.Errorf("%s gives %s with the warnings %v", name, got, warnings)
			}
			slices.Reverse(c.files)
		}
	}
}

func addSeeds(f *testing.F) {
	for _, files := range layouts() {
		for _, file := range files {
			f.Add(file)
		}
	}
	for file := range faults() {
		f.Add(file)
	}
}

// Whatever a file holds, an error names a line, and what is read is fit to print.

// Packing a file never changes what is read from it.
func FuzzGzipIsTransparent(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, file string) {
		if strings.HasPrefix(file, "\x1f\x8b") {
			t.Skip("it is packed already")
		}
		plain, _ := read(file)
		if packed, _ := read(gzipped(file)); packed != plain && !strings.Contains(plain, "holds what no export does") {
			t.Fatalf("plain: %s\npacked: %s", plain, packed)
		}
	})
}
