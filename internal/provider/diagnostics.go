package provider

import (
	"errors"

	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/path"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/store"
)

// blame maps the fields of the backend's messages to the attributes of one schema.
type blame map[backend.Field]string

func (b blame) add(diags *diag.Diagnostics, diagnostic diag.Diagnostic, field backend.Field) {
	if attribute, ok := b[field]; ok {
		diagnostic = diag.WithPath(path.Root(attribute), diagnostic)
	}
	diags.Append(diagnostic)
}

func (b blame) warn(diags *diag.Diagnostics, notices []backend.Notice) {
	for _, notice := range notices {
		b.add(diags, diag.NewWarningDiagnostic(notice.Summary, notice.Detail), notice.Field)
	}
}

func (b blame) refuse(diags *diag.Diagnostics, refusals backend.Refusals) {
	for _, refusal := range refusals {
		b.add(diags, diag.NewErrorDiagnostic(refusal.Summary, refusal.Detail), refusal.Field)
	}
}

// failed reports err, if there is one.
func (b blame) failed(diags *diag.Diagnostics, err error) bool {
	const wayOut = " Nothing has been removed from the state. Point the provider's store at the right place, or restore it from a backup. " +
		"To start afresh, remove the resources from the state with terraform state rm."
	var refusals backend.Refusals
	switch {
	case err == nil:
		return false
	case errors.As(err, &refusals):
		b.refuse(diags, refusals)
	case errors.Is(err, store.ErrMissing):
		diags.AddError("The store is missing", backend.Sentence(err)+wayOut)
	case errors.Is(err, backend.ErrOtherStore):
		diags.AddError("The state belongs to another store", backend.Sentence(err)+wayOut)
	default:
		diags.AddError("Cannot use the store", backend.Sentence(err))
	}
	return true
}

func refuseUnknownProvider(diags *diag.Diagnostics, what string) {
	diags.AddError("The provider's configuration is not known yet",
		"Its principal or store depends on something that is known only after apply, so "+what)
}
