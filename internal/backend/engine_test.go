package backend_test

import (
	"encoding/json"
	"errors"
	"flag"
	"os"
	"strconv"
	"testing"
	"time"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/enginetest"
	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/soak"
)

func TestMain(m *testing.M) {
	if location := os.Getenv(workerVariable); location != "" {
		serveAsWorker(location)
		return
	}
	// Defaults, which the command line overrides.
	_ = errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", strconv.Itoa(soak.Size(12, 400))), flag.Set("rapid.steps", "90"))
	status := m.Run()
	pgtest.Cleanup()
	os.Exit(status)
}

func TestRefusedChangeCreatesNoStore(t *testing.T) {
	pgtest.EachStore(t, func(t *testing.T, location string) {
		w := enginetest.Open(t, location)
		w.Refused(enginetest.Admin, rules.CreateFolder{Parent: "organizations/1", DisplayName: "Orphan"}, rules.NotFound)
		if id, err := w.StoreID(t.Context()); err == nil {
			t.Fatalf("the store %s was created", id)
		}
	})
}

func TestDeletedNodesAreGoneAfterThirtyDays(t *testing.T) {
	pgtest.EachStore(t, func(t *testing.T, location string) {
		w := enginetest.New(t, location)
		create := rules.CreateProject{ID: "web-prod", Parent: w.Org, Restore: rules.Yes}
		project, folder := w.Must(create), w.Folder(w.Org, "Old")
		w.Must(rules.DeleteNode{Name: project.Name})
		w.Now = w.Now.Add(tree.DeletedRetention - time.Second)
		enginetest.Expect(t, "the restored number", w.Must(create).Number, project.Number)

		w.Must(rules.DeleteNode{Name: project.Name})
		w.Must(rules.DeleteNode{Name: folder})
		w.Now = w.Now.Add(tree.DeletedRetention)
		w.Refused(enginetest.Admin, create, rules.Reserved)
		w.Check(w.Purge(t.Context()))
		w.Refused(enginetest.Admin, create, rules.Reserved)
		entries := w.Audit(project.Name)
		enginetest.Expect(t, "the last operation", entries[len(entries)-1].Operation, "project.purge")
		if w.Must(rules.CreateFolder{Parent: w.Org, DisplayName: "Old", Restore: rules.Yes}).Name == folder {
			t.Fatal("a purged folder's number was used again")
		}
	})
}

func TestOverwrittenPolicyCanBeReadFromTheLog(t *testing.T) {
	pgtest.EachStore(t, func(t *testing.T, location string) {
		w := enginetest.New(t, location)
		folder := w.Folder(w.Org, "Team")
		w.Must(enginetest.Granting(folder, iam.Viewer, enginetest.Ann))
		w.Must(enginetest.Granting(folder, iam.Viewer, enginetest.Ann)) // Changes nothing, and so is not logged.
		w.Now = w.Now.Add(time.Hour)
		w.Must(rules.ChangePolicy{Target: folder, Next: enginetest.Part(rules.WholePolicy, iam.Browser, enginetest.Bob)})

		entries := w.Audit(folder)
		enginetest.Expect(t, "the number of entries", len(entries), 3)
		encoded, err := json.Marshal(entries[2])
		w.Check(err)
		enginetest.Expect(t, "the entry", string(encoded), `{"time":"2030-01-01T01:00:00Z","principal":"user:admin@example.com","operation":"iam_policy.set","resource":"`+string(folder)+`",`+
			`"before":{"bindings":[{"role":"roles/resourcemanager.folderAdmin","members":["user:admin@example.com"]},`+
			`{"role":"roles/resourcemanager.folderEditor","members":["user:admin@example.com"]},{"role":"roles/viewer","members":["user:ann@example.com"]}]},`+
			`"after":{"bindings":[{"role":"roles/browser","members":["user:bob@example.com"]}]}}`)
	})
}
