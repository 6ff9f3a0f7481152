package iam

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

const (
	serviceAccountDomain = ".gserviceaccount.com"
	identityPools        = "iam.googleapis.com/"
)

// poolPattern splits a federated identifier into the pool's parent, its kind and what it selects.
var poolPattern = regexp.MustCompile(`^(?:[a-z]+/([^/]+)/)?locations/[^/]+/(workforcePools|workloadIdentityPools)/[^/]+/(.+)$`)

// CheckNew reports why Google would not add a well-formed member to a policy.
// Forms that it is not known to refuse pass.
func (m Member) CheckNew() error {
	switch value := m.Value(); m.Kind() {
	case User, Group:
		if strings.HasSuffix(value, serviceAccountDomain) {
			return fmt.Errorf("%s is a service account; write %s", Quote(value), Quote(string(ServiceAccount)+value))
		}
	case ServiceAccount:
		if slash := strings.LastIndexByte(value, '/'); slash >= 0 && strings.Contains(value, "@") {
			return fmt.Errorf("a policy names a service account by its address, not its resource name; write %s", Quote(string(ServiceAccount)+value[slash+1:]))
		}
	case Federated, FederatedSet:
		return m.checkIdentifier()
	default:
	}
	return nil
}

func (m Member) checkIdentifier() error {
	path, inPool := strings.CutPrefix(m.Value(), identityPools)
	if strings.HasPrefix(m.Value(), "goog/") || inPool && strings.HasPrefix(path, "projects/-/serviceAccounts/") {
		return errors.New("only deny policies take this form. A grant names user:EMAIL, group:EMAIL, serviceAccount:EMAIL, domain:DOMAIN or allUsers")
	}
	if !inPool {
		return nil
	}
	parts := poolPattern.FindStringSubmatch(path)
	if parts == nil || parts[2] == "workloadIdentityPools" && (parts[1] == "" || strings.Trim(parts[1], "0123456789") != "") {
		return fmt.Errorf("a pool is named in full, as %sprojects/PROJECT_NUMBER/locations/global/workloadIdentityPools/POOL/... or %[1]slocations/global/workforcePools/POOL/...", identityPools) //nolint:revive,staticcheck // The dots stand for the rest.
	}
	switch selector := parts[3]; {
	case m.Kind() == FederatedSet && strings.HasPrefix(selector, "subject/"):
		return fmt.Errorf("one subject is named with %s", Federated)
	case m.Kind() == Federated && (selector == "*" || strings.HasPrefix(selector, "group/") || strings.HasPrefix(selector, "attribute.")):
		return fmt.Errorf("a group, an attribute or a whole pool is named with %s", FederatedSet)
	default:
		return nil
	}
}
