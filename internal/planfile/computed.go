package planfile

import (
	"encoding/json"
	"path"
	"strings"

	"github.com/zclconf/go-cty/cty"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/plan/check"
	"terraform-provider-hierarchy/internal/planfile/config"
)

// computed fills in the attributes of an object that follow from its arguments and its stand-in.
type computed struct {
	*evaluation
	in         *instance
	attributes map[string]cty.Value
}

func (c computed) isUnknown(name string) bool {
	value, has := c.attributes[name]
	return has && !value.IsKnown()
}

// text is false for an attribute that is unknown and cannot be worked out.
func (c computed) text(name string) (string, bool) {
	if c.isUnknown(name) {
		if text, ok := config.Text(c.argument(c.in, name)); ok {
			c.attributes[name] = cty.StringVal(text)
		}
	}
	value, has := c.attributes[name]
	if !has {
		return "", false
	}
	return config.Text(value)
}

func (c computed) set(text string, names ...string) {
	for _, name := range names {
		if c.isUnknown(name) {
			c.attributes[name] = cty.StringVal(text)
		}
	}
}

func (c computed) fillIn() {
	project, hasProject := c.text("project")
	if typeOf(c.in) != nil {
		for _, name := range []string{"parent", "folder", "folder_id", "org_id", "display_name", "role", "member"} {
			c.text(name)
		}
	}
	number := c.standIn(c.in.standIn)
	switch kind := c.in.Type; {
	case c.in.Mode != "managed":
		if kind == "google_iam_policy" {
			c.fillInPolicy()
		}
	case (kind == "google_folder" || kind == "hierarchy_folder") && c.in.standIn > 0:
		c.set(number, "folder_id")
		c.set(string(tree.Folder.Name(number)), "id", "name")
	case kind == "hierarchy_organization" && c.in.standIn > 0:
		c.set(number, "org_id")
		id, _ := c.text("org_id")
		c.set(string(tree.Organization.Name(path.Base(id))), "id", "name")
	case kind == "google_project" || kind == "hierarchy_project":
		c.fillInProject(number)
	case strings.HasSuffix(kind, "_custom_role") && typeOf(c.in) != nil:
		parent, known := c.text("parent")
		if organization, has := c.text("org_id"); has {
			parent, known = string(tree.Organization.Name(path.Base(organization))), true
		} else if hasProject {
			parent, known = string(tree.Project.Name(path.Base(project))), true
		}
		if id, has := c.text("role_id"); has && known {
			c.set(string(tree.Name(parent).Role(id)), "id", "name")
		}
	case kind == "google_service_account" && hasProject && !strings.ContainsAny(project, ":/") && !tree.Project.Name(project).IsProjectNumber():
		if account, has := c.text("account_id"); has {
			email := account + "@" + project + ".iam.gserviceaccount.com"
			c.set(email, "email")
			c.set(string(iam.ServiceAccount)+email, "member")
		}
	}
}

func (c computed) fillInProject(number string) {
	if folder, has := c.text("folder_id"); has {
		c.attributes["folder_id"] = cty.StringVal(strings.TrimPrefix(folder, "folders/"))
	}
	if c.in.standIn == 0 {
		return
	}
	c.text("project_id")
	c.set(check.StandInProjectPrefix+number, "project_id")
	c.set(number, "number")
	id, _ := c.text("project_id")
	if c.set(string(tree.Project.Name(id)), "id"); c.in.Type == "hierarchy_project" {
		c.set(string(tree.Project.Name(id)), "name")
	}
}

// fillInPolicy is for a google_iam_policy that is read only during apply.
func (c computed) fillInPolicy() {
	bindings, has := c.attributes["binding"]
	if has && !bindings.IsWhollyKnown() {
		bindings = c.argument(c.in, "binding")
	}
	if !has || !bindings.IsWhollyKnown() {
		return
	}
	var policy policyData
	for _, binding := range config.Elements(bindings) {
		a := &arguments{value: binding}
		policy.Bindings = append(policy.Bindings, iam.Binding{BindingKey: a.bindingKey(), Members: a.members()})
	}
	if encoded, err := json.Marshal(policy); err == nil {
		c.set(string(encoded), "policy_data")
	}
}

// policyData is a policy as Google's provider writes it.
type policyData struct {
	Bindings []iam.Binding `json:"bindings"`
}
