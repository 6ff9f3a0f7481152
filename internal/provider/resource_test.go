package provider_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/hashicorp/terraform-plugin-go/tfprotov6"
	"github.com/hashicorp/terraform-plugin-testing/helper/resource"
	"github.com/hashicorp/terraform-plugin-testing/knownvalue"
	"github.com/hashicorp/terraform-plugin-testing/plancheck"
	"github.com/hashicorp/terraform-plugin-testing/statecheck"
	"github.com/hashicorp/terraform-plugin-testing/tfjsonpath"

	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/provider"
	"terraform-provider-hierarchy/internal/tftest"
)

// runSteps runs terraform-plugin-testing's steps as admin, on a new store.
func runSteps(t *testing.T, steps func() []resource.TestStep) {
	tftest.RequireAcceptance(t)
	pgtest.EitherStore(t, func(t *testing.T, store string) {
		all := steps()
		for i := range all {
			if all[i].Config != "" {
				all[i].Config += providerBlock(admin, store)
			}
		}
		testSteps(t, all...)
	})
}

func providerBlock(principal, store string) string {
	return "\n" + requirement + fmt.Sprintf("\nprovider \"hierarchy\" {\n principal = %q\n store = %q\n}", principal, store)
}

// testSteps checks after each step that the next plan is empty, and destroys all at the end.
func testSteps(t *testing.T, steps ...resource.TestStep) {
	var last *provider.Server
	closeLast := func() {
		if last != nil {
			last.Close()
		}
	}
	t.Cleanup(closeLast)
	resource.Test(t, resource.TestCase{
		ProtoV6ProviderFactories: map[string]func() (tfprotov6.ProviderServer, error){"hierarchy": func() (tfprotov6.ProviderServer, error) {
			closeLast()
			last = provider.NewServer(provider.Options{Version: "test"})
			return last, nil
		}},
		Steps: steps,
	})
}

// errorWith matches a text however Terraform wraps it.
func errorWith(text string) *regexp.Regexp {
	return regexp.MustCompile(strings.ReplaceAll(regexp.QuoteMeta(text), " ", `\s+`))
}

func texts(values ...string) []knownvalue.Check {
	checks := []knownvalue.Check{}
	for _, value := range values {
		checks = append(checks, knownvalue.StringExact(value))
	}
	return checks
}

func isList(address, attribute string, values ...string) statecheck.StateCheck {
	return is(address, attribute, knownvalue.ListExact(texts(values...)))
}

func is(address, attribute string, value knownvalue.Check) statecheck.StateCheck {
	return statecheck.ExpectKnownValue(address, tfjsonpath.New(attribute), value)
}

func isText(address, attribute, text string) statecheck.StateCheck {
	return is(address, attribute, knownvalue.StringExact(text))
}

func isSet(address, attribute string, values ...string) statecheck.StateCheck {
	return is(address, attribute, knownvalue.SetExact(texts(values...)))
}

func plans(address string, action plancheck.ResourceActionType, more ...plancheck.PlanCheck) resource.ConfigPlanChecks {
	return resource.ConfigPlanChecks{PreApply: append(more, plancheck.ExpectResourceAction(address, action))}
}

// imports checks terraform import against the state, and that an import block plans nothing else.
func imports(address string, respelt ...string) []resource.TestStep {
	return []resource.TestStep{
		{ResourceName: address, ImportState: true, ImportStateVerify: true, ImportStateVerifyIgnore: respelt},
		{ResourceName: address, ImportState: true, ImportStateKind: resource.ImportBlockWithID},
	}
}
