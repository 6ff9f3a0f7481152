package provider_test

import (
	"testing"

	"terraform-provider-hierarchy/internal/tftest"
)

func TestAccImportRefusesBadIDs(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		configure(w, twoFolders)
		w.Apply().OK()
		configure(w, twoFolders,
			folder("Aaa", theOrg), importing("hierarchy_folder.aaa", "folders/folders/123"),
			folder("Bbb", theOrg), importing("hierarchy_folder.bbb", "Engineering"),
			folder("Ccc", theOrg), importing("hierarchy_folder.ccc", "123"),
			binding("d", finance, "roles/viewer", list()), importing("hierarchy_folder_iam_binding.d", finance),
			binding("e", finance, "roles/browser", list()), importing("hierarchy_folder_iam_binding.e", finance+" roles/browser No such title"),
			member("f", finance, "roles/editor", ann), importing("hierarchy_folder_iam_member.f", finance+" roles/editor "+ann),
			group("g", list()), importing("hierarchy_group.g", "g@example.com"))
		w.Plan().Fails(`"folders/folders/123" is not an accepted name. Use folders/NUMBER or the bare id`, `"Engineering" is not an accepted name`,
			"There is no folders/123", `"TARGET ROLE [CONDITION TITLE]"`, `has 0 such grants`, "does not hold this grant", `"ORG_ID EMAIL"`)
	})
}

func TestAccImportWithOtherChanges(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		configure(w, twoFolders, binding("b", theFinance, "roles/viewer", list(ann, bob)))
		w.Apply().OK()
		other := w.Other()
		configure(other, unknown("x", nameOf(bob)),
			namedFolder("f", "Renamed", orgName, restore, "creator_roles = []"), importing("hierarchy_folder.f", finance),
			namedFolder("e", "Engineering", orgName, restore, "creator_roles = []"), importing("hierarchy_folder.e", engineering),
			binding("b", finance, "roles/viewer", `["user:Ann@example.com", terraform_data.x.output]`), importing("hierarchy_folder_iam_binding.b", finance+" roles/viewer"))
		other.Apply().OK("3 imported, 1 added, 2 changed")
		other.Settled()
	})
}
