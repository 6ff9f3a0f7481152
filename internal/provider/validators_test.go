package provider_test

import (
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/tftest"
)

// Validate refuses every kind of bad syntax, on the attribute at fault.
func TestAccValidateRefusesBadSyntax(t *testing.T) {
	t.Parallel()
	w := tftest.New(t, pgtest.SQLite(t))
	faults := map[string]string{
		binding("a", engineering, "roles/viewer", list("ann@example.com")):                                        `Did you mean "user:ann@example.com"?`,
		binding("b", engineering, "roles/viewer", list("serviceaccount:ci@example.com")):                          `Did you mean "serviceAccount:ci@example.com"?`,
		binding("c", engineering, "roles/viewer", "[null]"):                                                       "The set holds a null",
		member("d", "projects/web", "roles/viewer", "allusers"):                                                   `Did you mean "allUsers"?`,
		namedFolder("e", "Fine", "folders/folders/123"):                                                           `parent = "folders/folders/123" "folders/folders/123" is not an accepted name. Use organizations/NUMBER or folders/NUMBER`,
		project("f", "Engineering"):                                                                               `"Engineering" is not an accepted name`,
		namedFolder("g", "x!", orgName):                                                                           `"x!" is not a folder name`,
		block("project", "h", `project_id = "my-google-app"`):                                                     `"my-google-app" is not a project id`,
		project("i", orgName, `labels = { Env = "prod" }`):                                                        `"Env" is not a label key`,
		namedFolder("j", "Fine", orgName, `creator_roles = ["roles/owner"]`):                                      "can only be narrowed",
		block("organization", "k", `domain = "not a domain"`):                                                     `"not a domain" is not a domain`,
		member("l", finance, "roles/browser", ann, condition("T", "request.tme < 1")):                             "Check the spelling",
		member("m", finance, "roles/browser", ann, condition("T", "request.time")):                                "must be true or false",
		member("n", finance, "roles/browser", ann, condition("T", strings.Repeat("true || ", 13)+"true")):         "13 logical operators",
		member("o", finance, "roles/browser", ann, condition("T", strings.Repeat("(", 100_000))):                  "the limit is 12800",
		iamBlock("binding", "p", finance, `role = "Folder Admin"`, "members = []"):                                `Did you mean "roles/resourcemanager.folderAdmin"?`,
		iamBlock("policy", "q", finance, `bindings = [{ role = "roles/viewer", members = ["bob@example.com"] }]`): `Did you mean "user:bob@example.com"?`,
		customRole("rrr", orgName, "folders.list"):                                                                `Did you mean "resourcemanager.folders.list"?`,
		block("group", "s", `org_id = "1"`, `email = "a@example.com"`, `members = ["allUsers"]`):                  "cannot be in a group",
		data("effective_permissions", "t", "resource = "+nameOf(finance), `at_time = "today"`):                    "not an RFC 3339 time",
		data("folder", "u", `path = "A/B"`):                                                                       `"parent" must be specified`,
	}
	var blocks, messages []string
	for block, message := range faults {
		blocks, messages = append(blocks, block), append(messages, message)
	}
	configure(w, blocks...)
	w.Terraform("validate").Fails(messages...)
}
