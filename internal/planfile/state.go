package planfile

import (
	"encoding/json"
	"os"
	"regexp"
	"slices"
	"strings"

	"terraform-provider-hierarchy/internal/planfile/config"
)

// recorded is what the state has of a block, and the plan's JSON leaves out. It matters once the block is removed.
type recorded struct {
	createBeforeDestroy bool
	// provider is the address of its provider configuration.
	provider string
}

// readState reads the state in a saved plan, or else a local one, by block. It is empty if there is none.
func (d *Document) readState(dir string) map[string]recorded {
	if !slices.ContainsFunc(d.Changes, func(c resourceChange) bool { return c.does(destroy) || c.does(forget) }) {
		return nil
	}
	var content []byte
	if d.saved != nil {
		content, _ = config.ReadRegular(d.saved, "tfstate", MaxBytes)
	} else {
		content, _ = config.ReadRegular(os.DirFS(dir), "terraform.tfstate", MaxBytes)
	}
	var state struct {
		Resources []struct {
			identity
			Module    string `json:"module"`
			Provider  string `json:"provider"`
			Instances []struct {
				CreateBeforeDestroy bool `json:"create_before_destroy"`
			} `json:"instances"`
		} `json:"resources"`
	}
	if _, err := measure(content); err != nil || json.Unmarshal(content, &state) != nil {
		return nil
	}
	blocks := map[string]recorded{}
	for _, resource := range state.Resources {
		if path, err := config.ParsePath(resource.Module); err == nil && len(resource.Instances) > 0 {
			blocks[path.Prefix()+resource.inModule()] = recorded{resource.Instances[0].CreateBeforeDestroy, resource.Provider}
		}
	}
	return blocks
}

// providerAddress has the module, the source address and any alias.
var providerAddress = regexp.MustCompile(`^(.*)provider\["([^"]+)"\](?:\.([\w-]+))?$`)

// isOf reports whether the block had a provider configuration.
func (r recorded) isOf(provider config.Provider) bool {
	parts := providerAddress.FindStringSubmatch(r.provider)
	_, alias, _ := strings.Cut(provider.Block.Name, ".")
	return parts != nil && parts[1] == provider.Module.Prefix && config.ProviderType(parts[2]) == provider.Name && parts[3] == alias
}
