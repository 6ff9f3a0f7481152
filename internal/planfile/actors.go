package planfile

import (
	"cmp"
	"slices"
	"strings"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/plan"
	"terraform-provider-hierarchy/internal/plan/check"
	"terraform-provider-hierarchy/internal/planfile/config"
)

// actors says which provider configuration acts for each resource, and as whom.
type actors struct {
	*resolver
	state      map[string]recorded
	fallback   iam.Member
	principals map[string]iam.Member
	unknown    int
}

func newActors(r *resolver, state map[string]recorded, principal iam.Member) *actors {
	return &actors{resolver: r, state: state, fallback: cmp.Or(principal, check.NoPrincipal), principals: map[string]iam.Member{}}
}

func (a *actors) of(in *instance) (plan.Alias, iam.Member) {
	if block, found := a.primary.blockOf(in); found {
		// Before Terraform 1.2, a key within a module did not say which of its caller's configurations that is.
		key := block.Block.ProviderKey
		if _, configured := a.config.Providers[key]; configured || key != "" && !strings.Contains(key, ":") {
			return plan.Alias(key), a.principalOf(key)
		}
	}
	// The JSON does not say which configuration a removed block had. Unless the state does, all must agree.
	name := config.ProviderType(in.ProviderName)
	var keys []string
	for key, provider := range config.Sorted(a.config.Providers) {
		if a.state[in.block].isOf(provider) {
			return plan.Alias(key), a.principalOf(key)
		}
		if provider.Name == name {
			keys = append(keys, key)
		}
	}
	if !slices.ContainsFunc(keys, func(key string) bool { return !strings.ContainsAny(key, ".:") }) {
		keys = append(keys, name) // The default configuration needs no block.
	}
	if slices.ContainsFunc(keys, func(key string) bool { return a.principalOf(key) != a.principalOf(keys[0]) }) {
		return "", check.UnknownPrincipal(0)
	}
	if len(keys) > 1 {
		return "", a.principalOf(keys[0])
	}
	return plan.Alias(keys[0]), a.principalOf(keys[0])
}

func (a *actors) principalOf(key string) iam.Member {
	if _, configured := a.config.Providers[key]; !configured {
		return a.fallback
	}
	if a.principals[key] == "" {
		var known bool
		if a.principals[key], known = a.evaluate(a.config.Providers[key]); !known {
			a.unknown++
			a.principals[key] = check.UnknownPrincipal(a.unknown)
		}
	}
	return a.principals[key]
}

func (a *actors) evaluate(provider config.Provider) (principal iam.Member, known bool) {
	argument, prefix := "impersonate_service_account", string(iam.ServiceAccount)
	if provider.Name == "hierarchy" {
		argument, prefix = "principal", ""
	}
	// A module with a provider block has only one instance.
	path, _ := config.ParsePath(strings.TrimSuffix(provider.Module.Prefix, "."))
	block := config.Instance{Scope: a.primary.At(path), Block: provider.Block}
	if block.Scope == nil {
		return "", false
	}
	value := block.Argument(argument)
	text, isText := config.Text(value)
	if value.IsNull() || isText && text == "" {
		return a.fallback, true
	}
	if to, found := block.Follow(argument); !isText && found && to.Variable != nil {
		text, _ = config.Text(*to.Variable) // If it is null, the expression may have a fallback of its own.
	}
	principal, err := iam.ParsePrincipal(prefix + text[strings.LastIndexByte(text, '/')+1:])
	return principal, err == nil
}
