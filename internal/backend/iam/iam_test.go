package iam_test

import (
	"compress/gzip"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"terraform-provider-hierarchy/internal/backend/iam"
)

func TestParseMember(t *testing.T) {
	for text, want := range map[string]string{
		"user:Ann+Tag@Example.COM":                 "user:ann+tag@example.com",
		"domain:Example.com":                       "domain:example.com",
		"serviceAccount:web.svc.id.goog[ns/name]":  "serviceAccount:web.svc.id.goog[ns/name]",
		"principalSet://iam.googleapis.com/Pool/*": "principalSet://iam.googleapis.com/Pool/*",
		"deleted:user:a@example.com?uid=1":         "deleted:user:a@example.com?uid=1",
		"allAuthenticatedUsers":                    "allAuthenticatedUsers",
		"ci@p.iam.gserviceaccount.com":             `Did you mean "serviceAccount:ci@p.iam.gserviceaccount.com"?`,
		" user:ann@example.com":                    `Did you mean "user:ann@example.com"?`,
		"example.com":                              `Did you mean "domain:example.com"?`,
		"User:ann@example.com":                     `Did you mean "user:ann@example.com"?`,
		"user:ann":                                 "needs an e-mail address",
		"user:ann@example.com\n":                   "needs an e-mail address",
		"domain:ann@example.com":                   "needs a domain",
		"principal://":                             "needs an identifier",
		"principal://a\x1b[2J":                     "needs an identifier",
		"?":                                        "is not a member",
		"":                                         "is not a member",
		"user:" + strings.Repeat("a", 2000) + "@b.c": "is longer than",
	} {
		if member, err := iam.ParseMember(text); string(member) != want && !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q gives %q, %v; want %s", text, member, err, want)
		}
	}
}

func TestWhatAMemberCountsAs(t *testing.T) {
	for member, want := range map[iam.Member]string{
		"user:a@example.com":           "user:a@example.com, domain:example.com, allAuthenticatedUsers, allUsers",
		"serviceAccount:a@example.com": "serviceAccount:a@example.com, allAuthenticatedUsers, allUsers",
		"allUsers":                     "allUsers",
		"deleted:user:a@example.com":   "",
	} {
		if got := iam.Join(member.Implied()); got != want {
			t.Errorf("%s counts as %s, not %s", member, got, want)
		}
	}
}

func TestJudgingConditions(t *testing.T) {
	const limited = "api.getAttribute('iam.googleapis.com/modifiedGrantsByRole', []).hasOnly(['roles/viewer'])"
	noon := iam.Request{Time: time.Date(2030, 6, 1, 12, 0, 0, 0, time.UTC)}
	for _, c := range []struct {
		expression string
		request    iam.Request
		want       iam.Truth
	}{
		{"request.time < timestamp('2030-06-01T12:00:01Z')", noon, iam.True},
		{"request.time < date('2030-06-01')", noon, iam.False},
		{"request.time.getHours('Europe/Berlin') == 14 && request.time.getHours('+01:00') == 13", noon, iam.True},
		{"resource.service == 'cloudresourcemanager.googleapis.com'", noon, iam.True},
		{"resource.type != 'storage.googleapis.com/Bucket'", iam.Request{OnProject: true}, iam.True},
		{"resource.type != 'storage.googleapis.com/Bucket'", noon, iam.Undecidable},
		{"!resource.matchTag('1/env', 'prod')", noon, iam.Undecidable},
		{"resource.name.extract('projects/{id}/') == '' || true", noon, iam.True},
		{"'level' in request.auth.access_levels && false", noon, iam.False},
		{"api.getAttribute('storage.googleapis.com/objectListPrefix', '') == ''", noon, iam.Undecidable},
		{limited, noon, iam.True},
		{limited, iam.Request{ModifiedRoles: []iam.RoleName{iam.Viewer}}, iam.True},
		{limited, iam.Request{ModifiedRoles: []iam.RoleName{iam.Viewer, iam.Owner}}, iam.False},
		{limited, iam.Request{ModifiesAnyRole: true}, iam.Undecidable},
		{"1 / 0 == 1", noon, iam.Undecidable},
		{"'" + strings.Repeat("a", 6000) + "'.contains('" + strings.Repeat("a", 6000) + "')", noon, iam.Undecidable}, // Over the cost limit.
	} {
		condition := iam.Condition{Title: "T", Expression: c.expression}
		if got, err := condition.Judge(c.request), condition.Validate(); got != c.want || err != nil {
			t.Errorf("%.100s comes to %v (%v), not %v", c.expression, got, err, c.want)
		}
	}
}

func TestBadExpressionsAreNamed(t *testing.T) {
	for expression, want := range map[string]string{
		" ":                                     "is empty",
		"request.time <":                        "line 1, column 15",
		"request.time < timestamp('soon')":      "invalid timestamp",
		"request.time < date('2030-13-45')":     "is not a day",
		"request.time.getHours('Berln') > 1":    "time zone",
		"[1].all(x, x > 0)":                     "undeclared reference",
		"'a'.matches('a')":                      "uses matches()",
		strings.Repeat("true && ", 13) + "true": "13 logical operators",
		strings.Repeat("(", 500) + "true" + strings.Repeat(")", 500):                                "recursion",
		"api.getAttribute('iam.googleapis.com/modifiedGrantByRole', []).hasOnly([])":                "modifiedGrantsByRole",
		"api.getAttribute('iam.googleapis.com/modifiedGrantsByRole', []).hasOnly(['roles/veiwer'])": `"roles/viewer" must be meant`,
	} {
		if err := iam.CheckExpression(expression); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%.100s gives %v, not %s", expression, err, want)
		}
	}
	if truth := (iam.Condition{Title: "Loaded", Expression: "nonsense("}).Judge(iam.Request{}); truth != iam.Undecidable {
		t.Errorf("a malformed condition comes to %v", truth)
	}
}

func TestPolicyEditIsSetArithmetic(t *testing.T) {
	grants := rapid.SliceOf(rapid.Custom(func(t *rapid.T) iam.Grant {
		text := rapid.SampledFrom([]string{"", "a", "b"})
		return iam.Grant{Role: iam.RoleName(text.Draw(t, "role")), Member: iam.Member(text.Draw(t, "member")), Condition: iam.Condition{Title: text.Draw(t, "title")}}
	}))
	rapid.Check(t, func(t *rapid.T) {
		base, remove, add := grants.Draw(t, "base"), grants.Draw(t, "remove"), grants.Draw(t, "add")
		got := iam.NewPolicy(base...).Edit(remove, add)
		want := iam.NewPolicy(append(slices.DeleteFunc(base, func(g iam.Grant) bool { return slices.Contains(remove, g) }), add...)...)
		if !slices.Equal(got.Grants(), want.Grants()) {
			t.Fatalf("got %v, want %v", got.Grants(), want.Grants())
		}
	})
}

func TestNothingInGooglesCatalogueIsTakenForATypo(t *testing.T) {
	file, err := os.Open("../../../../shared/data/roles.jsonl.gz")
	if err != nil {
		t.Skipf("Google's role catalogue is not beside the checkout: %v", err)
	}
	defer func() { _ = file.Close() }()
	unpacked, err := gzip.NewReader(file)
	if err != nil {
		t.Fatal(err)
	}
	permissions := map[string]bool{}
	for decoder := json.NewDecoder(unpacked); decoder.More(); {
		var role struct {
			Name                string
			IncludedPermissions []string
		}
		if err := decoder.Decode(&role); err != nil {
			t.Fatal(err)
		}
		name, err := iam.ParseRoleName(role.Name)
		if meant, typo := iam.BuiltinLike(name); err != nil || typo && meant != name {
			t.Errorf("%s is taken for %s (%v)", role.Name, meant, err)
		}
		for _, permission := range role.IncludedPermissions {
			if name, given := iam.RoleName(role.Name), iam.Permission(permission); iam.Builtin(name) != nil && !given.IsEnforced() && !iam.BuiltinMayLack(name, given) {
				t.Errorf("%s has %s, which the built-in role is taken to lack for certain", name, given)
			}
			permissions[permission] = true
		}
	}
	for text := range permissions {
		permission, err := iam.ParsePermission(text)
		if meant, misspelt := permission.Misspelt(); err != nil || misspelt {
			t.Errorf("%s is taken for %s (%v)", text, meant, err)
		}
	}
	if len(permissions) != 13715 {
		t.Errorf("%d permissions were checked", len(permissions))
	}
}
