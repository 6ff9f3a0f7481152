package planfile_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/enginetest"
	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/plan/check"
	"terraform-provider-hierarchy/internal/planfile"
)

// object is JSON. As the value of an attribute, unknown marks it so.
type object = map[string]any

const unknown = "(unknown)"

// fixture is a plan written by hand for a configuration, on a store with one organization.
type fixture struct {
	*enginetest.World
	dir       string
	principal iam.Member
	document  object
	changes   []object
	state     []object
}

// newFixture takes the text of main.tf, and then the names and texts of other files. ORG stands for the organization's number.
func newFixture(t *testing.T, main string, files ...string) *fixture {
	f := &fixture{World: enginetest.New(t, pgtest.SQLite(t)), dir: t.TempDir(), principal: enginetest.Admin}
	for pair := range slices.Chunk(append(files, "main.tf", main), 2) {
		f.write(pair[0], pair[1])
	}
	providers := object{}
	f.document = object{"format_version": "1.2", "configuration": object{"root_module": f.outline(f.dir, providers), "provider_config": providers}}
	return f
}

func (f *fixture) write(name, text string) {
	path := filepath.Join(f.dir, name)
	f.Check(errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(strings.ReplaceAll(text, "ORG", f.Org.ID())), 0o600)))
}

// outline writes a module as terraform show -json does.
func (f *fixture) outline(dir string, providers object) object {
	source, err := os.ReadFile(filepath.Join(dir, "main.tf"))
	f.Check(err)
	file, problems := hclsyntax.ParseConfig(source, "", hcl.InitialPos)
	if problems.HasErrors() {
		f.T.Fatal(problems)
	}
	body, _ := file.Body.(*hclsyntax.Body)
	resources, calls, outputs := []object{}, object{}, object{}
	for _, block := range body.Blocks {
		expressions, name := object{}, strings.Join(block.Labels, ".")
		outlined, constants := object{"expressions": expressions, "provider_config_key": "google"}, map[string]string{}
		for argument, attribute := range block.Body.Attributes {
			var references []string
			for _, traversal := range attribute.Expr.Variables() {
				references = append(references, string(traversal.SourceRange().SliceBytes(source)))
			}
			expression := object{"references": references}
			if text, ok := attribute.Expr.(*hclsyntax.TemplateExpr); ok && text.IsStringLiteral() {
				value, _ := text.Value(nil)
				expression, constants[argument] = object{"constant_value": value.AsString()}, value.AsString()
			}
			switch argument {
			case "depends_on":
				outlined[argument] = references
			case "count", "for_each":
				outlined[argument+"_expression"] = expression
			case "provider":
				outlined["provider_config_key"] = references[0]
			default:
				expressions[argument] = expression
			}
		}
		switch block.Type {
		case "resource", "data":
			outlined["address"] = strings.TrimPrefix(block.Type+"."+name, "resource.")
			resources = append(resources, outlined)
		case "output":
			outputs[name] = object{"expression": expressions["value"]}
		case "module":
			outlined["source"], outlined["module"] = constants["source"], f.outline(filepath.Join(dir, constants["source"]), providers)
			calls[name] = outlined
		case "provider":
			providers[strings.TrimSuffix(name+"."+constants["alias"], ".")] = object{"name": name, "alias": constants["alias"], "expressions": expressions}
		}
	}
	return object{"resources": resources, "module_calls": calls, "outputs": outputs}
}

var addressPattern = regexp.MustCompile(`^(?:(module\..*)\.)?(\w+)\.(\w+)(?:\[(.*)])?$`)

// change adds one, whose actions are joined by commas.
func (f *fixture) change(address, actions string, before, after object, dependsOn ...string) object {
	parts, marks := addressPattern.FindStringSubmatch(address), object{}
	identity := object{"address": address, "module_address": parts[1], "mode": "managed", "type": parts[2], "name": parts[3], "provider_name": "google"}
	if parts[4] != "" {
		identity["index"] = json.RawMessage(parts[4])
	}
	after = maps.Clone(after)
	maps.DeleteFunc(after, func(name string, value any) bool {
		if text, _ := value.(string); text == unknown {
			marks[name] = true
		}
		return marks[name] != nil
	})
	change := object{"actions": strings.Split(actions, ","), "before": before, "after": after, "after_unknown": marks}
	f.changes = append(f.changes, with(identity, "change", change))
	if before != nil {
		f.state = append(f.state, with(identity, "depends_on", dependsOn))
	}
	return change
}

func with(o object, name string, value any) object {
	o = maps.Clone(o)
	o[name] = value
	return o
}

func (f *fixture) createFolder(address, name string, parent any) {
	f.change(address, "create", nil, object{"display_name": name, "parent": parent, "id": unknown, "name": unknown, "folder_id": unknown})
}

// existingFolder puts one in the store, and returns it as the state has it.
func (f *fixture) existingFolder(parent tree.Name, name string) (tree.Name, object) {
	folder := f.Folder(parent, name)
	return folder, object{"display_name": name, "parent": parent, "id": folder, "name": folder, "folder_id": folder.ID()}
}

func (f *fixture) json() []byte {
	f.document["resource_changes"], f.document["prior_state"] = f.changes, object{"values": object{"root_module": object{"resources": f.state}}}
	encoded, err := json.Marshal(f.document)
	f.Check(err)
	return encoded
}

// judged is a report, with assertions.
type judged struct {
	*check.Report
	t *testing.T
}

func (f *fixture) judge() judged {
	f.T.Helper()
	document, err := planfile.Parse(bytes.NewReader(f.json()))
	f.Check(err)
	p, err := planfile.Translate(document, planfile.Options{Dir: f.dir, Principal: f.principal})
	f.Check(err)
	found := judged{t: f.T}
	f.View(func(v *access.View) (err error) {
		found.Report, err = check.Judge(f.T.Context(), v, p, check.Options{StoreID: "the store"})
		return err
	})
	return found
}

// is expects a change's verdict and path, as in "allowed example.com/Web".
func (j judged) is(address, want string) judged {
	j.t.Helper()
	i := slices.IndexFunc(j.Changes, func(c check.Change) bool { return string(c.Address) == address })
	if got := fmt.Sprint(j.Changes[i].Verdict, " ", j.Changes[i].Path); got != want && !strings.HasPrefix(got, want+" ") {
		j.t.Errorf("%s is %q, but should be %q:\n%+v", address, got, want, j.Findings)
	}
	return j
}

// finds expects a finding of a kind whose address or words have each text.
func (j judged) finds(kind check.Kind, texts ...string) judged {
	j.t.Helper()
	if !slices.ContainsFunc(j.Findings, func(f check.Finding) bool {
		all := fmt.Sprintf("at %s: %s %s %v", f.Address, f.Summary, f.Detail, f.DependsOn)
		return f.Kind == kind && !slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(all, text) })
	}) {
		j.t.Errorf("no %s has %q:\n%+v", kind, texts, j.Findings)
	}
	return j
}

func (j judged) gives(verdict check.Verdict) judged {
	j.t.Helper()
	if j.Verdict != verdict {
		j.t.Errorf("the verdict is %s, but should be %s:\n%+v", j.Verdict, verdict, j.Findings)
	}
	return j
}
