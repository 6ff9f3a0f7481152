package provider_test

import (
	"testing"

	"terraform-provider-hierarchy/internal/tftest"
)

func TestAccDriftIsShownAndMended(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		configure(w, twoFolders, folder("Team", theEngineering), folder("Dropped", theOrg), project("web", theOrg), group("devs", list(ann)),
			customRole("reader", theOrg, "storage.objects.get"), binding("b", theEngineering, "roles/viewer", list(ann)), member("m", theFinance, "roles/viewer", ann))
		w.Apply().OK()
		team, dropped := w.Attribute(theTeam, "name"), w.Attribute("hierarchy_folder.dropped", "name")

		other := w.Other()
		meddling := []string{
			org, importing(theOrg, orgID), namedFolder("team", "Renamed", finance), importing(theTeam, team),
			project("web", finance, `labels = { a = "b" }`), importing(theWeb, "web-project"),
			group("devs", list(bob)), importing("hierarchy_group.devs", orgID+" devs@example.com"),
			customRole("reader", theOrg, "storage.objects.list"), importing("hierarchy_custom_role.reader", orgName+"/roles/reader"),
			binding("b", engineering, "roles/viewer", list()), binding("m", finance, "roles/viewer", list()),
		}
		configure(other, append(meddling, folder("Dropped", theOrg), importing("hierarchy_folder.dropped", dropped))...)
		other.Apply().OK()
		configure(other, meddling...)
		other.Apply().OK("1 destroyed")
		other.Settled()

		w.Apply().OK(`"Renamed" -> "Team"`, "2 added, 5 changed, 0 destroyed")
		w.Settled()
		expectAccess(t, w, ann, "projects.get", team, true)
	})
}

func TestAccRefreshWithoutPermissionKeepsTheState(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		configure(w, twoFolders, project("web", theOrg), binding("b", theFinance, "roles/viewer", list(ann)))
		w.Apply().OK()
		w.Apply("-refresh-only", as(bob)).Fails("lacks resourcemanager.organizations.get")

		configure(w, org, folder("Engineering", orgName), folder("Finance", orgName), project("web", orgName), binding("b", finance, "roles/viewer", list(ann)))
		w.Apply("-refresh-only", as(bob)).Fails("lacks resourcemanager.folders.get on \"example.com/Engineering\" ("+engineering+")",
			"lacks resourcemanager.projects.get", "lacks resourcemanager.folders.getIamPolicy",
			"The smallest that changes nothing is roles/resourcemanager.folderViewer")
		expectEqual(t, "the folder in the state", w.Attribute(theEngineering, "name"), engineering)
	})
}
