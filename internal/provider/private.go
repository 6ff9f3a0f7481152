package provider

import (
	"context"
	"encoding/json"

	"github.com/hashicorp/terraform-plugin-framework/diag"

	"terraform-provider-hierarchy/internal/backend/store"
)

const privateKey = "hierarchy"

// origin is what each object keeps in its private state. Its JSON is part of
// users' state files, so fields may be added but not changed.
type origin struct {
	// Store is the store that the object was created in or imported from.
	Store store.ID `json:"store"`
	// Instance tells the object from another resource's with the same id.
	Instance string `json:"instance"`
	// Imported is true until the first update. The state's spelling is then not
	// the configuration's, and that alone should not show as a change.
	Imported bool `json:"imported,omitempty"`
}

type privateState interface {
	GetKey(ctx context.Context, key string) ([]byte, diag.Diagnostics)
	SetKey(ctx context.Context, key string, value []byte) diag.Diagnostics
}

// originOf returns the zero origin if there is none; the next refresh then writes one.
func originOf(ctx context.Context, private privateState) origin {
	var o origin
	if encoded, _ := private.GetKey(ctx, privateKey); encoded != nil {
		_ = json.Unmarshal(encoded, &o)
	}
	return o
}

func (o origin) saveTo(ctx context.Context, private privateState) diag.Diagnostics {
	encoded, _ := json.Marshal(o) // Strings and a bool always encode.
	return private.SetKey(ctx, privateKey, encoded)
}
