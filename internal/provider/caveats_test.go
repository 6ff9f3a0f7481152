package provider_test

import (
	"fmt"
	"testing"

	"terraform-provider-hierarchy/internal/tftest"
)

func TestAccAnswersAndDenialsNameTheStoresGaps(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		const outsiders = "group:outsiders@example.com"
		blocks := []string{twoFolders, member("g", theEngineering, "folderAdmin", outsiders)}
		configure(w, blocks...)
		w.Apply().OK()
		asking := func(kind string, lines ...string) string {
			return data(kind, "a", lines...) + output(kind, fmt.Sprintf(`join(",", distinct(data.hierarchy_%s.a.caveats[*].kind))`, kind))
		}
		on, asBob := fmt.Sprintf("resource = %q", engineering), fmt.Sprintf("principal = %q", bob)
		configure(w, append(blocks,
			asking("effective_permissions", on, asBob, "test_permissions = "+list(permission("folders.create"))),
			asking("access", on, fmt.Sprintf("permission = %q", permission("folders.create"))),
			asking("findings", fmt.Sprintf("root = %q", orgName)), asking("tree", fmt.Sprintf("root = %q", orgName)), asking("role", `name = "roles/owner"`),
			asking("move_preview", on, asBob, fmt.Sprintf("destination = %q", finance)))...)
		w.Apply().OK()
		for kind, want := range map[string]string{
			"effective_permissions": "unknown_group_members", "access": "unknown_group_members", "role": "partial_role", "findings": "", "tree": "", "move_preview": "",
		} {
			expectEqual(t, "the caveats of "+kind, w.Output(kind), want)
		}
		configure(w, append(blocks, folder("Team", theEngineering, byBob))...)
		bothWays(w, failing("Permission denied", "cannot tell whether Google would deny this too", outsiders+" has"))
	})
}
