package draft

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/backend/store"
)

// All the drafts of a test have the same parent process, and so share a log.
func isolate(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	t.Setenv("TMP", dir)
}

// joinAs makes the process look finished to the others unless running is true.
func joinAs(t *testing.T, fingerprint string, running bool) *Draft[string] {
	return joinStore(t, "store", fingerprint, running, command{})
}

func joinStore(t *testing.T, address, fingerprint string, running bool, run command) *Draft[string] {
	self := currentProcess()
	if !running {
		finished++
		self.Started -= finished
	}
	d := join[string](t.Context(), Config{Store: store.Key{Address: address}, Fingerprint: fingerprint}, self, run)
	t.Cleanup(d.Close)
	return d
}

var finished int64

func entries(turn Turn[string]) (texts []string) {
	for _, entry := range turn.Unseen {
		texts = append(texts, *entry)
	}
	return texts
}

// take plans an object, and describes the turn that it was given.
func take(t *testing.T, d *Draft[string], object Object, destroy bool, entry string) (seen string) {
	d.Take(t.Context(), object, destroy, func(turn Turn[string]) *string {
		seen = fmt.Sprint([]string{"planning", "replanning", "unenforced", "repeated"}[turn.Phase], " ", entries(turn))
		if turn.Uncertainty != "" {
			seen += " " + string(turn.Uncertainty)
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
	first, second := joinAs(t, "a", true), joinAs(t, "b", true)
	expect(t, take(t, first, created, false, "1"), "planning []")
	expect(t, take(t, second, created, false, "2"), "planning [1]")
	expect(t, take(t, first, another, false, "3"), "planning [1 2]")
	first.Close()
	expect(t, take(t, joinAs(t, "c", true), another, false, "4"), "planning [1 2 3]")

	joinStore(t, "another store", "d", true, command{}).Take(t.Context(), another, false, func(turn Turn[string]) *string {
		expect(t, fmt.Sprint(entries(turn)), "[]")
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
		"a validation":                    {between: func(t *testing.T) { Validate[string](t.Context()).Close() }, config: "a", object: created, want: "planning []"},
		"an apply":                        {between: func(t *testing.T) { joinAs(t, "b", true).Applying(t.Context()) }, config: "a", object: another, want: "replanning []"},
		"an alias with no store":          {between: func(t *testing.T) { joinAs(t, "", true).StoreUnknown(t.Context()) }, config: "b", object: another, want: "planning [1 2 3] incomplete"},
	} {
		t.Run(name, func(t *testing.T) {
			isolate(t)
			earlier := joinAs(t, "a", false)
			for i, object := range []Object{created, partlyUnknown, existing} {
				take(t, earlier, object, false, fmt.Sprint(i+1))
			}
			if c.between != nil {
				c.between(t)
			}
			expect(t, take(t, joinAs(t, c.config, true), c.object, c.destroy, "next"), c.want)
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
			first := joinAs(t, "a", true)
			take(t, first, created, false, "1")
			log, err := os.ReadFile(first.file.path)
			if err != nil || os.WriteFile(first.file.path, damage(log), 0o600) != nil {
				t.Fatal("the log cannot be damaged: ", err)
			}
			second := joinAs(t, "b", true)
			expect(t, take(t, second, another, false, "2"), "planning [] incomplete")
			expect(t, take(t, second, partlyUnknown, false, "3"), "planning [2] incomplete")

			Validate[string](t.Context()).Close()
			expect(t, take(t, joinAs(t, "a", true), created, false, "4"), "planning []")
		})
	}
}

func TestLogsOfEndedRunsAreSweptAway(t *testing.T) {
	isolate(t)
	Validate[string](t.Context()).Close()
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
		joinAs(t, "a", true)
		if _, err := os.Stat(path); (err == nil) != stays {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestParseCommand(t *testing.T) {
	t.Setenv("TF_CLI_ARGS", "")
	t.Setenv("TF_CLI_ARGS_apply", "-no-color -destroy")
	t.Setenv("TF_CLI_ARGS_console", `-var 'a= -destroy '`)
	t.Setenv("TF_CLI_ARGS_refresh", `"-destroy"`)
	for want, lines := range map[command][][]string{
		{}: {nil, {"terraform", "plan", "-out", "destroy"}, {"terraform", "plan", "-destroy=false"}, {"terraform", "apply", "-destroy=0"}, {"terraform", "console"}},
		{destroy: true}: {
			{"terraform", "-chdir=x", "destroy"}, {"terraform", "plan", "-destroy"}, {"terraform", "apply"},
			{"terraform", "plan", "-destroy=1"}, {"terraform", "plan", "--destroy=True"}, {"terraform", "refresh"},
		},
		{test: true}: {{"terraform", "test"}},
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

// Each word is a validation (v), or a process on a store (A or B) of an alias
// (1 or 2) that plans a new object, and with ! goes on to apply. The last one's turn is checked.
func TestParallelRunsOfATest(t *testing.T) {
	for sequence, want := range map[string]string{
		"v v A1 B1":                   "planning []",
		"v v v A1 B1 B1! A2":          "planning [A1]",
		"v v v v A1 B1 B2 A2":         "planning [A1]",
		"v v A1 B1 B1! v B1":          "planning []",
		"v v A1 v B1 A2":              "planning [A1]",
		"v v A1 B1 v A1 v A2":         "planning [] overlapping",
		"v v A1 B1 A1! B1! A1":        "planning [] maybe cleanup",
		"v v A1 B1 v A1! B1":          "planning [] maybe cleanup",
		"v A1 A1":                     "replanning []",
		"v A1 v A2":                   "planning []",
		"v v A1 A2 v v A2 A1":         "planning [A2]",
		"v v A1 B1 A1! v B1! v A1 B1": "planning [] maybe cleanup",
	} {
		t.Run(sequence, func(t *testing.T) {
			isolate(t)
			var last string
			for i, word := range strings.Fields(sequence) {
				if word == "v" {
					Validate[string](t.Context()).Close()
					continue
				}
				d := joinStore(t, word[:1], word[1:2], false, command{test: true})
				if last = take(t, d, Object{Type: "folder", Key: fmt.Sprint(i)}, false, word); strings.HasSuffix(word, "!") {
					d.Applying(t.Context())
				}
			}
			expect(t, last, want)
		})
	}
}

func TestAnApplyOnOneStoreLeavesAPlanOnAnotherAlone(t *testing.T) {
	isolate(t)
	planning := joinStore(t, "A", "1", true, command{test: true})
	take(t, planning, created, false, "1")
	Validate[string](t.Context()).Close()
	joinStore(t, "B", "1", true, command{test: true}).Applying(t.Context())
	expect(t, take(t, planning, another, false, "2"), "planning [1]")
}

func TestAPlanBeginsWithWhatItsValidationDeclared(t *testing.T) {
	isolate(t)
	for _, block := range []string{"first", "second"} {
		validation := Validate[string](t.Context())
		validation.Declare(t.Context(), &block)
		validation.Close()
		expect(t, take(t, joinAs(t, "a", false), created, false, "1"), "planning ["+block+"]")
	}
}

func TestANewAliasThatRepeatsAStepIsOfAnotherRun(t *testing.T) {
	isolate(t)
	test := command{test: true}
	take(t, joinStore(t, "A", "1", false, test), created, false, "1")
	joinStore(t, "B", "1", false, test)
	Validate[string](t.Context()).Close()
	expect(t, take(t, joinStore(t, "A", "2", true, test), created, false, "2"), "planning [] overlapping")
}
