package provider

import (
	"context"
	"encoding/json"

	"github.com/hashicorp/terraform-plugin-framework/diag"

	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/plan"
)

const privateKey = "hierarchy"

// privateData is what each object keeps in its private state. Its JSON is part of
// users' state files, so fields may be added but not changed.
type privateData struct {
	// Store is the store that the object was created in or imported from.
	Store store.ID `json:"store"`
	// Instance tells the object from another resource's with the same id.
	Instance plan.Instance `json:"instance"`
	// Imported is true until the first update. The state's spelling is then not
	// the configuration's, and that alone should not show as a change.
	Imported bool `json:"imported,omitempty"`
	// Protected is set only in a plan, for the destroy of a replacement that is configured with deletion_protection.
	Protected bool `json:"protected,omitempty"`
}

type privateState interface {
	GetKey(ctx context.Context, key string) ([]byte, diag.Diagnostics)
	SetKey(ctx context.Context, key string, value []byte) diag.Diagnostics
}

// privateOf returns the zero privateData if there is none; the next refresh then writes one.
func privateOf(ctx context.Context, private privateState) privateData {
	var o privateData
	if encoded, _ := private.GetKey(ctx, privateKey); encoded != nil {
		_ = json.Unmarshal(encoded, &o)
	}
	return o
}

func (o privateData) saveTo(ctx context.Context, private privateState) diag.Diagnostics {
	encoded, _ := json.Marshal(o) // Strings and a bool always encode.
	return private.SetKey(ctx, privateKey, encoded)
}
