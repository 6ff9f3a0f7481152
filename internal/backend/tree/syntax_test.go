package tree_test

import (
	"fmt"
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/backend/tree"
)

func TestSyntax(t *testing.T) {
	label := func(text string) error {
		key, value, _ := strings.Cut(text, "=")
		return tree.Labels{key: value}.Validate()
	}
	for what, c := range map[string]struct {
		check     func(string) error
		good, bad []string
	}{
		"folder name": {
			tree.CheckFolderName,
			[]string{"abc", "a_b-c 1", strings.Repeat("é", 30), strings.Repeat("e\u0301", 30), "開発部", "हिन्दी"},
			[]string{"", "ab", strings.Repeat("a", 31), " abc", "abc-", "_abc", "a/b", "a.b", "abc\n", "a\xffb"},
		},
		"project id": {
			tree.CheckProjectID,
			[]string{"abcdef", "a-1-b-2", strings.Repeat("a", 30)},
			[]string{"abcde", strings.Repeat("a", 31), "1abcdef", "abcdef-", "Abcdef", "a_bcdef", "my-google", "classless"},
		},
		"project name": {tree.CheckProjectName, []string{"Web!", `It's "the" web-site`}, []string{"Web", "web_prod", strings.Repeat("a", 31)}},
		"label":        {label, []string{"a=", "größe=_-1", "部=署"}, []string{"=a", "1a=", "A=", "a=B", "a=b c", strings.Repeat("a", 64) + "=", "a=" + strings.Repeat("a", 64)}},
	} {
		for _, text := range c.good {
			if err := c.check(text); err != nil {
				t.Errorf("the %s %q is refused: %v", what, text, err)
			}
		}
		for _, text := range c.bad {
			if c.check(text) == nil {
				t.Errorf("the %s %q is accepted", what, text)
			}
		}
	}
}

func TestLabelCount(t *testing.T) {
	labels := tree.Labels{}
	for i := range tree.MaxLabels + 1 {
		if err := labels.Validate(); err != nil {
			t.Fatal(err)
		}
		labels[fmt.Sprint("key", i)] = ""
	}
	if labels.Validate() == nil {
		t.Fatalf("%d labels are accepted", len(labels))
	}
}

func TestParseName(t *testing.T) {
	parents := []tree.Kind{tree.Organization, tree.Folder}
	for _, c := range []struct {
		text  string
		kinds []tree.Kind
		want  tree.Name
	}{
		{"123", []tree.Kind{tree.Folder}, "folders/123"},
		{"123", []tree.Kind{tree.Project}, "projects/123"},
		{"example.com:legacy", []tree.Kind{tree.Project}, "projects/example.com:legacy"},
		{"organizations/1", nil, "organizations/1"},
		{"123", parents, ""},
		{"projects/web-prod", parents, ""},
		{"folders/0123", parents, ""},
		{"folders/", parents, ""},
		{"folders/folders/1", parents, ""},
		{"projects/?", nil, ""},
	} {
		if got, err := tree.ParseName(c.text, c.kinds...); got != c.want || (err == nil) != (c.want != "") {
			t.Errorf("%q as %v gives %q, %v", c.text, c.kinds, got, err)
		}
	}
}
