package inventory

import (
	"cmp"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
	"time"

	"terraform-provider-hierarchy/internal/backend/iam"
)

// Group is all that the files say of one group's members.
type Group struct {
	// Name is empty while the files have not said.
	Name    iam.Member
	Members []iam.Member
	// Untyped are addresses of which the files do not say whether they are groups.
	Untyped []iam.Member
	// Partial is true if it has members that the files do not list.
	Partial bool

	// at is zero until a file has listed it.
	at    Position
	pages pages
}

// listing is a group as one file lists it.
type listing struct {
	*Group
	reader *fileReader
}

// groupKey is a group's name, or else its id such as groups/01abc, the title of its file, or empty.
type groupKey string

func (r *fileReader) group(key groupKey) listing {
	if r.groups[key] == nil {
		r.groups[key] = &Group{}
	}
	return listing{r.groups[key], r}
}

func (r *fileReader) unnamedGroup() listing { return r.group(r.title) }

func (r *fileReader) namedGroup(address string) (listing, error) {
	name, err := iam.ParseGroupEmail(address)
	if err != nil {
		return listing{}, fmt.Errorf("%s is not a group's address", iam.Quote(address))
	}
	g := r.group(groupKey(name))
	g.Name = name
	return g, nil
}

// touch notes that the file lists the group, even if with no members.
func (l listing) touch() {
	if l.reader.used++; l.at == (Position{}) {
		l.at = l.reader.at
	}
}

// membership is one entry of a list of members. Only its address must be set.
type membership struct {
	address, kind, status string
	expires               time.Time
	suspended             bool
}

func (l listing) add(m membership) error {
	l.touch()
	l.pages = pages{l.pages.some || l.reader.morePages, l.pages.last || !l.reader.morePages}
	kind, prefix := strings.ToUpper(strings.ReplaceAll(m.kind, " ", "_")), iam.User
	switch {
	case slices.Contains([]string{"invited", "pending", "banned"}, strings.ToLower(m.status)), !m.expires.IsZero() && m.expires.Before(l.reader.Now):
		return nil
	case kind == "CUSTOMER":
		l.Partial = true
		l.reader.warn("groups hold everyone in the organization, and so have members that are not known", "%s", l.reader.at)
		return nil
	case slices.Contains([]string{"SHARED_DRIVE", "CBCM_BROWSER", "CHROME_OS_DEVICE", "OTHER"}, kind):
		l.reader.warn("group members are neither people, service accounts nor groups, and were left out", "%s (%s)", iam.Quote(m.address), l.reader.at)
		return nil
	case kind == "GROUP":
		prefix = iam.Group
	case kind == "SERVICE_ACCOUNT", strings.HasSuffix(strings.ToLower(m.address), ".gserviceaccount.com"):
		prefix, kind = iam.ServiceAccount, "SERVICE_ACCOUNT"
	case kind != "" && kind != "USER":
		return fmt.Errorf("the member's type is %s, which is none of USER, GROUP, SERVICE_ACCOUNT and CUSTOMER", iam.Quote(m.kind))
	}
	member, err := iam.ParseGroupMember(string(prefix) + m.address)
	if err != nil {
		return fmt.Errorf("%s is not a member's address", iam.Quote(m.address))
	}
	if m.suspended {
		l.reader.warn("group members are suspended, and count as members though they cannot sign in", "%s (%s)", member, l.reader.at)
	}
	if !m.expires.IsZero() {
		l.reader.warn("memberships will expire, and count until the next load", "%s at %s", member, m.expires.Format(time.RFC3339))
	}
	if member = iam.Member(l.reader.intern(string(member))); kind == "" {
		l.Untyped = append(l.Untyped, member)
	} else {
		l.Members = append(l.Members, member)
	}
	return nil
}

// addMembership is false for a record that is not about a group, from Cloud Identity or the Directory API.
func (r *fileReader) addMembership(f fields) bool {
	g, m := r.unnamedGroup(), membership{}
	switch {
	case f.has("groupKey"): // It links a group's id to its address.
		name, err := iam.ParseGroupEmail(f.object("groupKey").name("id"))
		if r.group(groupKey(f.name("name"))).Name = name; err != nil || !f.has("name") {
			f.fail("a group needs a \"name\", and an address in its \"groupKey\"")
		}
		r.used++
		return true
	case f.startsWith("preferredMemberKey", '['):
		for _, key := range f.objects("preferredMemberKey") {
			m.address = cmp.Or(m.address, key.name("id"))
		}
		m.kind = map[string]string{"users": "USER", "groups": "GROUP"}[path.Base(path.Dir(f.name("member")))]
	case f.has("preferredMemberKey"):
		if id, _, found := strings.Cut(f.name("name"), "/memberships/"); found {
			g = r.group(groupKey(id))
		}
		m = membership{address: f.object("preferredMemberKey").name("id"), kind: f.name("type")}
		for _, role := range f.objects("roles") {
			m.expires = cmp.Or(m.expires, role.object("expiryDetail").time("expireTime"))
		}
	case f.has("role") && f.has("type") && (f.has("email") || f.has("id")):
		m = membership{address: f.name("email"), kind: f.name("type"), suspended: f.name("status") == "SUSPENDED"}
	default:
		return false
	}
	if err := g.add(m); err != nil {
		f.fail("%w", err)
	}
	return true
}

// finishGroups names the groups, and joins what several files say of one.
func (inv *Inventory) finishGroups() ([]*Group, error) {
	byName := map[iam.Member]*Group{}
	var firstUnnamed *Group
	for _, key := range slices.Sorted(maps.Keys(inv.groups)) {
		g := inv.groups[key]
		switch {
		case g.at == (Position{}):
			continue
		case g.Name != "":
		case inv.Group == "":
			inv.emptyFiles = append(inv.emptyFiles, fmt.Errorf("%s: it lists a group's members, and does not say which group; name that with --group", g.at))
			continue
		case key != "" && firstUnnamed != nil:
			return nil, fmt.Errorf("%s: these members are of another group than those of %s, and --group can name only one; load each by itself", g.at, firstUnnamed.at)
		case key != "":
			firstUnnamed = g
		}
		inv.groupUsed = inv.groupUsed || g.Name == ""
		name := cmp.Or(g.Name, inv.Group)
		joined := cmp.Or(byName[name], &Group{Name: name, at: g.at})
		joined.Members, joined.Untyped = append(joined.Members, g.Members...), append(joined.Untyped, g.Untyped...)
		joined.Partial, byName[name] = joined.Partial || g.Partial || g.pages.unfinished(), joined
	}
	return slices.SortedFunc(maps.Values(byName), func(a, b *Group) int { return cmp.Compare(a.Name, b.Name) }), nil
}
