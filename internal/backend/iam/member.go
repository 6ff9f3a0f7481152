package iam

import (
	"fmt"
	"regexp"
	"strings"
)

// Member is who a role is granted to, in canonical form: addresses and
// domains are in lower case, so equal members compare equal.
type Member string

// The members that have no prefix.
const (
	AllUsers              Member = "allUsers"
	AllAuthenticatedUsers Member = "allAuthenticatedUsers"
	UnknownMember         Member = unknown
)

// MemberKind is the prefix of a member.
type MemberKind string

// The kinds of member.
const (
	User           MemberKind = "user:"
	ServiceAccount MemberKind = "serviceAccount:"
	Group          MemberKind = "group:"
	Domain         MemberKind = "domain:"
	Federated      MemberKind = "principal://"
	FederatedSet   MemberKind = "principalSet://"

	// Google writes these itself. They can be loaded and kept, but not added.
	Deleted       MemberKind = "deleted:"
	ProjectOwner  MemberKind = "projectOwner:"
	ProjectEditor MemberKind = "projectEditor:"
	ProjectViewer MemberKind = "projectViewer:"
)

// MemberForms describes the members that can be granted a role.
const MemberForms = "user:EMAIL, group:EMAIL, serviceAccount:EMAIL, domain:DOMAIN, " +
	"principal://ID, principalSet://ID, allUsers or allAuthenticatedUsers"

const (
	maxMemberLength = 1024
	domainSyntax    = `[\p{L}\p{N}](?:[\p{L}\p{N}_-]*[\p{L}\p{N}])?(?:\.[\p{L}\p{N}](?:[\p{L}\p{N}_-]*[\p{L}\p{N}])?)+`
)

var (
	memberKinds = []MemberKind{
		User, ServiceAccount, Group, Domain, Federated, FederatedSet,
		Deleted, ProjectOwner, ProjectEditor, ProjectViewer,
	}
	domainPattern   = regexp.MustCompile(`^` + domainSyntax + `$`)
	emailPattern    = regexp.MustCompile(`^[\p{L}\p{N}.!#$%&'*+/=?^_{|}~-]+@` + domainSyntax + `$`)
	workloadPattern = regexp.MustCompile(`^[a-z0-9.:-]+\.id\.goog\[[a-z0-9._-]+/[a-z0-9._-]+\]$`)
	opaquePattern   = regexp.MustCompile(`^[^\s\p{C}](?:[^\p{C}]*[^\s\p{C}])?$`)
)

// ParseMember checks a member's syntax and returns its canonical form.
func ParseMember(text string) (Member, error) {
	member := Member(text)
	if member.IsPublic() {
		return member, nil
	}
	if len(text) > maxMemberLength {
		return "", fmt.Errorf("member %s is longer than %d bytes", Quote(text), maxMemberLength)
	}
	kind, value := member.Kind(), member.Value()
	switch kind {
	case "":
		return "", fmt.Errorf("%s is not a member.%s A member is %s", Quote(text), memberHint(text), MemberForms)
	case User, Group, ServiceAccount:
		value = strings.ToLower(value)
		if !emailPattern.MatchString(value) && (kind != ServiceAccount || !workloadPattern.MatchString(value)) {
			return "", fmt.Errorf("%s needs an e-mail address after %q, as in \"%sname@example.com\"", Quote(text), kind, kind)
		}
	case Domain:
		value = strings.ToLower(value)
		if !domainPattern.MatchString(value) {
			return "", fmt.Errorf("%s needs a domain after %q, as in \"domain:example.com\"", Quote(text), kind)
		}
	default:
		if !opaquePattern.MatchString(value) {
			return "", fmt.Errorf("%s needs an identifier after %q, with no control characters and no space at either end", Quote(text), kind)
		}
	}
	return Member(string(kind) + value), nil
}

func memberHint(text string) string {
	trimmed := strings.TrimSpace(text)
	lower := strings.ToLower(trimmed)
	for _, public := range []Member{AllUsers, AllAuthenticatedUsers} {
		if strings.EqualFold(trimmed, string(public)) {
			return fmt.Sprintf(" Did you mean %q?", public)
		}
	}
	for _, kind := range memberKinds {
		if len(trimmed) >= len(kind) && strings.EqualFold(trimmed[:len(kind)], string(kind)) {
			return fmt.Sprintf(" Did you mean %s?", Quote(string(kind)+trimmed[len(kind):]))
		}
	}
	switch {
	case emailPattern.MatchString(lower) && strings.HasSuffix(lower, ".gserviceaccount.com"):
		return fmt.Sprintf(" Did you mean %s?", Quote(string(ServiceAccount)+trimmed))
	case emailPattern.MatchString(lower):
		return fmt.Sprintf(" Did you mean %s?", Quote(string(User)+trimmed))
	case domainPattern.MatchString(lower):
		return fmt.Sprintf(" Did you mean %s?", Quote(string(Domain)+trimmed))
	}
	return ""
}

// ParsePrincipal accepts the members that can act: users and service accounts.
func ParsePrincipal(text string) (Member, error) {
	member, err := ParseMember(text)
	if err == nil && !member.CanAct() {
		return "", fmt.Errorf("%s cannot act: a principal is user:EMAIL or serviceAccount:EMAIL", Quote(text))
	}
	return member, err
}

// ParseGroupMember accepts the members that a group can hold.
func ParseGroupMember(text string) (Member, error) {
	member, err := ParseMember(text)
	if err == nil && !member.CanAct() && member.Kind() != Group {
		return "", fmt.Errorf("%s cannot be in a group, which holds user:EMAIL, serviceAccount:EMAIL and group:EMAIL", Quote(text))
	}
	return member, err
}

// ParseGroupEmail returns the member for the group with this address.
func ParseGroupEmail(email string) (Member, error) {
	member, err := ParseMember(string(Group) + email)
	if err != nil {
		return "", fmt.Errorf("%s is not an e-mail address such as \"team@example.com\" (leave out any \"group:\")", Quote(email))
	}
	return member, nil
}

// ParseDomain checks a DNS domain and returns it in lower case.
func ParseDomain(text string) (string, error) {
	const maxDomainLength = 253
	domain := strings.ToLower(text)
	if len(domain) > maxDomainLength || !domainPattern.MatchString(domain) {
		return "", fmt.Errorf("%s is not a domain such as \"example.com\"", Quote(text))
	}
	return domain, nil
}

// ExistingMember is for a member that already stands in a policy: canonical
// if it parses, and as given if not.
func ExistingMember(text string) Member {
	if member, err := ParseMember(text); err == nil {
		return member
	}
	return Member(text)
}

// Kind returns the member's prefix, or "" if it has none.
func (m Member) Kind() MemberKind {
	for _, kind := range memberKinds {
		if strings.HasPrefix(string(m), string(kind)) {
			return kind
		}
	}
	return ""
}

// Value returns what follows the prefix.
func (m Member) Value() string { return string(m[len(m.Kind()):]) }

// IsPublic reports whether the member is allUsers or allAuthenticatedUsers.
func (m Member) IsPublic() bool { return m == AllUsers || m == AllAuthenticatedUsers }

// CanAct reports whether the member is a single user or service account.
func (m Member) CanAct() bool { return m.Kind() == User || m.Kind() == ServiceAccount }

// Grantable reports whether a new grant may name the member. The others
// stand for nobody here, and hold nothing.
func (m Member) Grantable() bool {
	switch m.Kind() {
	case User, ServiceAccount, Group, Domain, Federated, FederatedSet:
		return true
	default:
		return m.IsPublic()
	}
}

// Implied lists the members that m counts as by its name alone, m included.
func (m Member) Implied() []Member {
	switch {
	case !m.Grantable():
		return nil
	case m == AllUsers:
		return []Member{AllUsers}
	case m == AllAuthenticatedUsers || m.Kind() == Federated || m.Kind() == FederatedSet:
		// Google leaves federated identities out of allAuthenticatedUsers.
		return []Member{m, AllUsers}
	case m.Kind() == User:
		domain := Member(Domain) + m[strings.LastIndexByte(string(m), '@')+1:]
		return []Member{m, domain, AllAuthenticatedUsers, AllUsers}
	default:
		return []Member{m, AllAuthenticatedUsers, AllUsers}
	}
}
