package provider

import (
	"context"

	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/path"
	"github.com/hashicorp/terraform-plugin-framework/schema/validator"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// syntax runs one of the backend's checks at validate, on a string or on each element of a set.
type syntax func(string) error

var (
	_ validator.String = syntax(nil)
	_ validator.List   = syntax(nil)
	_ validator.Map    = labelSyntax{}
)

func checkedBy(check func(string) error) []validator.String { return []validator.String{syntax(check)} }

func checkOf[T any](parse func(string) (T, error)) syntax {
	return func(text string) error {
		_, err := parse(text)
		return err
	}
}

func parsedBy[T any](parse func(string) (T, error)) []validator.String {
	return checkedBy(checkOf(parse))
}

func eachParsedBy[T any](parse func(string) (T, error)) []validator.List {
	return []validator.List{checkOf(parse)}
}

func namesA(kinds ...tree.Kind) []validator.String {
	return parsedBy(func(text string) (tree.Name, error) { return tree.ParseName(text, kinds...) })
}

func (syntax) Description(context.Context) string { return "value must be well formed" }

func (s syntax) MarkdownDescription(ctx context.Context) string { return s.Description(ctx) }

func (s syntax) check(value types.String, at path.Path, diags *diag.Diagnostics) {
	if !value.IsNull() && !value.IsUnknown() {
		refuseValue(s(value.ValueString()), at, diags)
	}
}

func refuseValue(err error, at path.Path, diags *diag.Diagnostics) {
	if err != nil {
		step, _ := at.Steps().LastStep()
		diags.AddAttributeError(at, "Invalid "+step.String(), rules.Sentence(err))
	}
}

func (s syntax) ValidateString(_ context.Context, req validator.StringRequest, resp *validator.StringResponse) {
	s.check(req.ConfigValue, req.Path, &resp.Diagnostics)
}

func (s syntax) ValidateList(_ context.Context, req validator.ListRequest, resp *validator.ListResponse) {
	for _, element := range req.ConfigValue.Elements() {
		if element.IsNull() {
			resp.Diagnostics.AddAttributeError(req.Path, "Null element", "The set holds a null. Leave it out, for example with compact().")
		}
		text, _ := element.(types.String)
		s.check(text, req.Path, &resp.Diagnostics)
	}
}

type labelSyntax struct{}

func (labelSyntax) Description(context.Context) string {
	return "keys and values are " + tree.LabelSyntax
}

func (l labelSyntax) MarkdownDescription(ctx context.Context) string { return l.Description(ctx) }

func (labelSyntax) ValidateMap(_ context.Context, req validator.MapRequest, resp *validator.MapResponse) {
	for key, value := range req.ConfigValue.Elements() {
		if value.IsNull() {
			resp.Diagnostics.AddAttributeError(req.Path, "Null label", "The label "+iam.Quote(key)+" is null. Leave it out, or set it to \"\".")
		}
	}
	labels, _ := labelsOf(req.ConfigValue)
	refuseValue(labels.Validate(), req.Path, &resp.Diagnostics)
}
