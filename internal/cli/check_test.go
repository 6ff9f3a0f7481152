package cli_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/extension"
	renderer "github.com/yuin/goldmark/renderer/html"
)

const (
	examplePlan  = "../../examples/check/plan.json"
	checkExample = "check " + examplePlan + " --dir ../../examples/check"
)

func readFile(t *testing.T, path string) string {
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func TestTheCheckGuideShowsRealOutput(t *testing.T) {
	got, _ := newShell(t, resources, policies).run(1, checkExample+" --principal user:admin@example.com")
	if guide := readFile(t, "../../templates/guides/check.md"); !strings.Contains(guide, got) {
		t.Errorf("the guide lacks:\n%s", got)
	}
}

func TestWhoActsInACheck(t *testing.T) {
	s := newShell(t, resources, policies)
	t.Setenv("HIERARCHY_PRINCIPAL", "")
	s.prints(1, checkExample, "No principal is named", "(whoever applies)")
	t.Setenv("HIERARCHY_PRINCIPAL", "user:dana@example.com")
	s.prints(1, checkExample, "user:dana@example.com lacks")
	s.prints(1, checkExample+" --principal user:lee@example.com", "user:lee@example.com lacks")
	s.prints(2, checkExample+" --principal group:ops@example.com", "--principal")
	s.prints(2, checkExample+" --json --format text", "json")
	s.prints(1, "check missing.json", "missing.json", "no such file")
	s.prints(1, "check "+examplePlan+" --dir missing", "there is no folder missing")
}

// bindings is a plan of folders in Engineering and bindings on it, with some text in their addresses, names and titles.
func bindings(count int, text string) *strings.Reader {
	var changes []string
	quoted, _ := json.Marshal(text)
	for i := range count {
		changes = append(changes, fmt.Sprintf(`{"address": "google_folder.f%d%s", "mode": "managed", "type": "google_folder", "name": "f%[1]d",
			"change": {"actions": ["create"], "after": {"parent": "folders/500201", "display_name": "%[1]d%[2]s"}}},
			{"address": "google_folder_iam_binding.b%[1]d", "mode": "managed", "type": "google_folder_iam_binding", "name": "b%[1]d",
			"change": {"actions": ["create"], "after": {"folder": "500201", "role": "roles/browser", "members": ["user:u%[1]d@example.com"],
			"condition": [{"title": "%[1]d%[2]s", "expression": "true"}]}}}`, i, quoted[1:len(quoted)-1]))
	}
	return strings.NewReader(`{"format_version": "1.2", "resource_changes": [` + strings.Join(changes, ",") + `]}`)
}

func TestStrictFailsOnAWarningAndNothingIsWritten(t *testing.T) {
	s := newShell(t)
	for status, flag := range []string{"", " --strict"} {
		s.In = bindings(1, " plain")
		s.prints(status, "check - --principal user:admin@example.com"+flag, "2 changes judged: 2 unknown", "There is no store")
	}
	if _, err := os.Stat(s.store); err == nil {
		t.Error("check created the store")
	}
}

func TestNamesFromAPlanStayText(t *testing.T) {
	s := newShell(t, resources, policies)
	for _, format := range []string{"text", "json", "markdown"} {
		s.In = bindings(1, "\x1b[2J\n# <img src=x> @all | ``` \"] \u202e")
		out, _ := s.run(1, "check - --principal user:admin@example.com --format "+format)
		if strings.ContainsAny(out, "\x1b\u202e") || strings.Contains(out, "\n# <img") {
			t.Errorf("%s is not escaped:\n%s", format, out)
		}
		if format != "markdown" {
			continue
		}
		var html bytes.Buffer
		if err := goldmark.New(goldmark.WithExtensions(extension.GFM), goldmark.WithRendererOptions(renderer.WithUnsafe())).Convert([]byte(out), &html); err != nil {
			t.Fatal(err)
		}
		outsideCode := regexp.MustCompile(`(?s)<code.*?</code>`).ReplaceAllString(html.String(), "")
		if strings.Contains(outsideCode, "img") || strings.Contains(outsideCode, "@") || !strings.Contains(html.String(), "language-mermaid") {
			t.Errorf("a name is outside code:\n%s", &html)
		}
	}
}

func TestMarkdownFitsAComment(t *testing.T) {
	s := newShell(t, resources, policies)
	s.In = bindings(200, strings.Repeat("<", 400))
	out, _ := s.run(1, "check - --principal user:admin@example.com --format markdown")
	if len(out) > 65_536 || !strings.Contains(out, "more findings") || !strings.Contains(out, "### Roles needed") || !strings.HasSuffix(out, "</details>\n") {
		t.Errorf("the report has %d bytes:\n%s", len(out), out)
	}
}
