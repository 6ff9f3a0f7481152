package provider_test

import (
	"testing"

	"github.com/hashicorp/terraform-plugin-testing/helper/resource"
	"github.com/hashicorp/terraform-plugin-testing/knownvalue"
	"github.com/hashicorp/terraform-plugin-testing/statecheck"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/enginetest"
	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/tftest"
)

// sample is the hierarchy that the data sources are asked about: Engineering/Team/web-project, and Finance.
type sample struct {
	*enginetest.World
	store, team, number string
}

func askAboutSample(t *testing.T, steps func(s sample) []resource.TestStep) {
	tftest.RequireAcceptance(t)
	pgtest.EitherStore(t, func(t *testing.T, store string) {
		w, none := enginetest.New(t, store), []iam.RoleName{}
		w.Must(rules.CreateFolder{Parent: w.Org, DisplayName: "Engineering", CreatorRoles: none})
		w.Must(rules.CreateFolder{Parent: w.Org, DisplayName: "Finance", CreatorRoles: none})
		team := w.Must(rules.CreateFolder{Parent: engineering, DisplayName: "Team", CreatorRoles: none}).Name
		web := w.Must(rules.CreateProject{Parent: team, ID: "web-project", DisplayName: `Say "hi"!`, Labels: tree.Labels{"a": "b"}})
		w.Must(rules.PutRole{New: true, Parent: web.Name, ID: "half", Role: iam.Role{Title: "Half", Stage: iam.StageGA, Permissions: iam.PermissionSet{iam.ProjectsGet, iam.ProjectsSetIamPolicy}}})
		w.Must(rules.PutGroup{New: true, Group: tree.Group{GroupName: tree.GroupName{Organization: w.Org, Member: devs}, Members: []iam.Member{ann}}})
		w.Must(enginetest.Granting(engineering, iam.FolderViewer, devs))
		w.Must(enginetest.Granting(team, iam.FolderViewer, ann))
		testSteps(t, steps(sample{w, store, string(team), string(web.Number)})...)
	})
}

const devs = "group:devs@example.com"

func (s sample) answers(principal, config string, checks ...statecheck.StateCheck) resource.TestStep {
	return resource.TestStep{Config: config + providerBlock(principal, s.store), ConfigStateChecks: checks}
}

func (s sample) refuses(principal, config, text string) resource.TestStep {
	return resource.TestStep{Config: config + providerBlock(principal, s.store), ExpectError: errorWith(text)}
}

// fields are some attributes of an object, each a string.
type fields map[string]string

// lists checks a list of objects, in order.
func lists(address, attribute string, objects ...fields) statecheck.StateCheck {
	checks := []knownvalue.Check{}
	for _, object := range objects {
		attributes := map[string]knownvalue.Check{}
		for name, value := range object {
			attributes[name] = knownvalue.StringExact(value)
		}
		checks = append(checks, knownvalue.ObjectPartial(attributes))
	}
	return is(address, attribute, knownvalue.ListExact(checks))
}
