package draft

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

// All the drafts of a test have the same parent process, and so share a log.
func isolate(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	t.Setenv("TMP", dir)
}

// join makes the process look finished to the others unless running is true.
func join(t *testing.T, config string, running bool) *Draft[string] {
	d := Join[string](t.Context(), config)
	if d.run = (command{}); !running {
		d.self.Started--
	}
	t.Cleanup(d.Close)
	return d
}

// take plans an object, and describes the turn that it was given.
func take(t *testing.T, d *Draft[string], object Object, destroy bool, entry string) (seen string) {
	d.Take(t.Context(), "store", object, destroy, func(turn Turn[string]) *string {
		seen = fmt.Sprint([]string{"planning", "replanning", "unenforced"}[turn.Phase], " ", turn.Unseen)
		if turn.Incomplete {
			seen += " incomplete"
		}
		return &entry
	})
	return seen
}

func expect(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Fatalf("the turn is %q, but should be %q", got, want)
	}
}

var (
	created       = Object{Type: "folder", Key: "digest"}
	partlyUnknown = Object{Type: "project"}
	existing      = Object{Type: "folder", Key: "instance", Existing: true}
	another       = Object{Type: "group", Key: "other"}
)

func TestEachEntryIsSeenOnceByEveryAlias(t *testing.T) {
	isolate(t)
	first, second := join(t, "a", true), join(t, "b", true)
	expect(t, take(t, first, created, false, "1"), "planning []")
	expect(t, take(t, second, created, false, "2"), "planning [1]")
	expect(t, take(t, first, another, false, "3"), "planning [1 2]")
	first.Close()
	expect(t, take(t, join(t, "c", true), another, false, "4"), "planning [1 2 3]")

	join(t, "d", true).Take(t.Context(), "another store", another, false, func(turn Turn[string]) *string {
		expect(t, fmt.Sprint(turn.Unseen), "[]")
		return nil
	})
}

func TestWhereAWalkEnds(t *testing.T) {
	for name, c := range map[string]struct {
		between func(t *testing.T)
		config  string
		object  Object
		destroy bool
		want    string
	}{
		"a second alias configured alike": {config: "a", object: another, want: "planning [1 2 3]"},
		"another alias's duplicate":       {config: "b", object: created, want: "planning [1 2 3]"},
		"the same create again":           {config: "a", object: created, want: "replanning [1 2 3]"},
		"a create that was partlyUnknown": {config: "a", object: Object{Type: "project", Key: "known now"}, want: "unenforced [1 2 3]"},
		"the same object again":           {config: "b", object: existing, want: "replanning [1 2 3]"},
		"the same object destroyed":       {config: "a", object: existing, destroy: true, want: "planning []"},
		"a validation":                    {between: func(t *testing.T) { Restart(t.Context()) }, config: "a", object: created, want: "planning []"},
		"an apply":                        {between: func(t *testing.T) { join(t, "b", true).Applying(t.Context()) }, config: "a", object: another, want: "replanning []"},
		"an alias with no store":          {between: func(t *testing.T) { join(t, "", true).StoreUnknown(t.Context()) }, config: "b", object: another, want: "planning [1 2 3] incomplete"},
	} {
		t.Run(name, func(t *testing.T) {
			isolate(t)
			earlier := join(t, "a", false)
			for i, object := range []Object{created, partlyUnknown, existing} {
				take(t, earlier, object, false, fmt.Sprint(i+1))
			}
			if c.between != nil {
				c.between(t)
			}
			expect(t, take(t, join(t, c.config, true), c.object, c.destroy, "next"), c.want)
		})
	}
}

func TestDamageOnlyMakesTheDraftIncomplete(t *testing.T) {
	for name, damage := range map[string]func([]byte) []byte{
		"emptied":     func([]byte) []byte { return nil },
		"cut off":     func(log []byte) []byte { return log[:len(log)-5] },
		"overwritten": func(log []byte) []byte { return make([]byte, len(log)) },
		"one byte":    func(log []byte) []byte { log[len(log)-4]++; return log },
	} {
		t.Run(name, func(t *testing.T) {
			isolate(t)
			first := join(t, "a", true)
			take(t, first, created, false, "1")
			log, err := os.ReadFile(first.file.path)
			if err != nil || os.WriteFile(first.file.path, damage(log), 0o600) != nil {
				t.Fatal("the log cannot be damaged: ", err)
			}
			second := join(t, "b", true)
			expect(t, take(t, second, another, false, "2"), "planning [] incomplete")
			expect(t, take(t, second, partlyUnknown, false, "3"), "planning [2] incomplete")

			Restart(t.Context())
			expect(t, take(t, join(t, "a", true), created, false, "4"), "planning []")
		})
	}
}

func TestLogsOfEndedRunsAreSweptAway(t *testing.T) {
	isolate(t)
	Restart(t.Context())
	self := currentProcess()
	for name, stays := range map[string]bool{
		fmt.Sprintf("%s-%d-%d.log", machine(), self.ID, self.Started):   true,
		fmt.Sprintf("%s-%d-%d.log", machine(), self.ID, self.Started-1): false,
		"elsewhere-1-1.log": true,
	} {
		path := filepath.Join(folder(), name)
		if err := os.WriteFile(path, nil, 0o600); err != nil {
			t.Fatal(err)
		}
		join(t, "a", true)
		if _, err := os.Stat(path); (err == nil) != stays {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestParseCommand(t *testing.T) {
	t.Setenv("TF_CLI_ARGS", "")
	t.Setenv("TF_CLI_ARGS_apply", "-no-color -destroy")
	for want, lines := range map[command][][]string{
		{}:              {nil, {"terraform", "plan", "-out", "destroy"}, {"terraform", "plan", "-destroy=false"}},
		{destroy: true}: {{"terraform", "-chdir=x", "destroy"}, {"terraform", "plan", "-destroy"}, {"terraform", "apply"}},
		{test: true}:    {{"terraform", "test"}},
	} {
		for _, line := range lines {
			if got := parseCommand(line); got != want {
				t.Errorf("%v gives %+v", line, got)
			}
		}
	}
	if own := arguments(os.Getpid()); len(own) < len(os.Args) || own[len(os.Args)-1] != os.Args[len(os.Args)-1] {
		t.Errorf("this process has the arguments %q, not %q", os.Args, own)
	}
}
