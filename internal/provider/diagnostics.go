package provider

import (
	"errors"
	"strings"

	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/path"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/provider/walk"
)

// attributePaths maps the fields of the backend's messages to the attributes of one schema.
type attributePaths map[rules.Field]string

func (p attributePaths) add(diags *diag.Diagnostics, severity diag.Severity, message rules.Message, notes ...string) {
	detail := strings.Join(append([]string{message.Detail + adviceFor(message.Details)}, notes...), "\n\n")
	var diagnostic diag.Diagnostic = diag.NewWarningDiagnostic(message.Summary, detail)
	if severity == diag.SeverityError {
		diagnostic = diag.NewErrorDiagnostic(message.Summary, detail)
	}
	if attribute, ok := p[message.Field]; ok {
		diagnostic = diag.WithPath(path.Root(attribute), diagnostic)
	}
	diags.Append(diagnostic)
}

func (p attributePaths) warn(diags *diag.Diagnostics, notices []rules.Notice) {
	for _, notice := range notices {
		p.add(diags, diag.SeverityWarning, notice.Message)
	}
}

func (p attributePaths) report(diags *diag.Diagnostics, verdict walk.Verdict) {
	for _, d := range verdict.Errors {
		p.add(diags, diag.SeverityError, d.Message, d.Notes...)
	}
	for _, d := range verdict.Warnings {
		p.add(diags, diag.SeverityWarning, d.Message, d.Notes...)
	}
}

// failed reports err, if there is one.
func (p attributePaths) failed(diags *diag.Diagnostics, err error) bool {
	const wayOut = " Nothing has been removed from the state. Point the provider's store at the right place, or restore it from a backup. " +
		"To start afresh, remove the resources from the state with terraform state rm."
	var refusals rules.Refusals
	switch {
	case err == nil:
		return false
	case errors.As(err, &refusals):
		for _, refusal := range refusals {
			p.add(diags, diag.SeverityError, refusal.Message)
		}
	case errors.Is(err, store.ErrMissing):
		diags.AddError("The store is missing", rules.Sentence(err)+wayOut)
	case errors.Is(err, backend.ErrOtherStore):
		diags.AddError("The state belongs to another store", rules.Sentence(err)+wayOut)
	default:
		diags.AddError("Cannot use the store", rules.Sentence(err))
	}
	return true
}

func refuseUnknownProvider(diags *diag.Diagnostics, what string) {
	diags.AddError("The provider's configuration is not known yet",
		"Its principal or store depends on something that is known only after apply, so "+what)
}
