package provider_test

import (
	"testing"

	"terraform-provider-hierarchy/internal/tftest"
)

func TestMain(m *testing.M) { tftest.Main(m) }

func TestAccProviderConfiguration(t *testing.T) {
	t.Parallel()
	w := tftest.New(t, "")
	w.Write("main.tf", requirement, org)
	w.Plan().Fails("No principal", "HIERARCHY_PRINCIPAL")
	w.Env = []string{"HIERARCHY_PRINCIPAL=group:admins@example.com"}
	w.Plan().Fails("Invalid HIERARCHY_PRINCIPAL", "cannot act")

	w.Env = []string{"HIERARCHY_PRINCIPAL=user:Admin@Example.com"}
	w.Plan().Quiet()
	w.CLI("tree").Fails("hierarchy.db does not exist")
	w.Apply().OK()
	expectEqual(t, "the creator", w.Attribute(theOrg, "creator"), admin)
	w.CLI("tree", "--store", "hierarchy.db").OK("example.com")
}
