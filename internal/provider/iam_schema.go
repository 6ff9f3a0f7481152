package provider

import (
	"fmt"

	"github.com/hashicorp/terraform-plugin-framework-validators/listvalidator"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/schema/validator"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

const (
	roleDescription      = "The role: `" + iam.RoleForms + "`."
	memberDescription    = "`" + iam.MemberForms + "`. Addresses and domains are compared without regard to case."
	conditionDescription = "Limits when the grant applies. A role with a condition is a binding apart from the same role without one. " +
		"Editing it is one atomic update in place."
)

// target is the name of the argument that says where the grants are made.
func (r iamResource) target() string {
	if r.kind == tree.Organization {
		return "org_id"
	}
	return string(r.kind)
}

func (r iamResource) importForm() string {
	return map[rules.Extent]string{
		rules.OneMember:   "TARGET ROLE MEMBER [CONDITION TITLE]",
		rules.OneBinding:  "TARGET ROLE [CONDITION TITLE]",
		rules.WholePolicy: "TARGET",
	}[r.extent]
}

func (r iamResource) schema() schema.Schema {
	const replaces = " Changing it replaces the resource."
	s := schema.Schema{
		MarkdownDescription: fmt.Sprintf(map[rules.Extent]string{
			rules.OneMember: "Grants one role to one member on one %s, and leaves every other grant alone.",
			rules.OneBinding: "Owns one role, with one condition or none, on one %s. Members that it does not list lose that role there, " +
				"the creator included; the plan names them.",
			rules.WholePolicy: "Owns the whole policy of one %s. Grants that it does not list are removed, the creator's included; the plan names them. " +
				"Destroying it empties the policy. It cannot share its target with another IAM resource. " +
				"Terraform is slow with many hundreds of members in one resource like this; bindings are faster there.",
		}[r.extent]+" It needs `%s`, and `getIamPolicy` to refresh.", r.kind, r.kind.Permission("setIamPolicy")),
		Attributes: map[string]schema.Attribute{
			"id":       computed("`" + r.importForm() + "`, which is also the import id."),
			r.target(): required(fmt.Sprintf("The %s: %s.%s", r.kind, tree.NameForms(r.kind), replaces), namesA(r.kind)),
		},
	}
	members := schema.ListAttribute{
		MarkdownDescription: "All who hold the role; may be empty. Each is " + memberDescription,
		CustomType:          setOfStrings, ElementType: types.StringType, Required: true, Validators: eachParsedBy(iam.ParseMember),
	}
	switch r.extent {
	case rules.WholePolicy:
		s.Attributes["bindings"] = schema.ListNestedAttribute{ // Terraform is told that it is a set; see declareSets.
			MarkdownDescription: "Every binding of the policy.",
			Required:            true,
			Validators:          []validator.List{listvalidator.NoNullValues()},
			NestedObject: schema.NestedAttributeObject{Attributes: map[string]schema.Attribute{
				"role":      required(roleDescription, parsedBy(iam.ParseRoleName)),
				"members":   members,
				"condition": schema.SingleNestedAttribute{MarkdownDescription: conditionDescription, Optional: true, Attributes: conditionAttributes()},
			}},
		}
		return s
	case rules.OneBinding:
		s.Attributes["members"] = members
	case rules.OneMember:
		s.Attributes["member"] = required(memberDescription+replaces, parsedBy(iam.ParseMember))
	}
	s.Attributes["role"] = required(roleDescription+replaces, parsedBy(iam.ParseRoleName))
	s.Blocks = map[string]schema.Block{"condition": schema.ListNestedBlock{
		MarkdownDescription: conditionDescription + " At most one.",
		NestedObject:        schema.NestedBlockObject{Attributes: conditionAttributes()},
		Validators:          []validator.List{listvalidator.SizeAtMost(1)},
	}}
	return s
}

func conditionAttributes() map[string]schema.Attribute {
	return map[string]schema.Attribute{
		"title":      required("A short name for the condition.", checkedBy(iam.CheckConditionTitle)),
		"expression": required("A CEL expression. One that cannot be judged here authorizes nothing.", checkedBy(iam.CheckExpression)),
		"description": schema.StringAttribute{
			MarkdownDescription: "What the condition is for.", Optional: true, Validators: checkedBy(iam.CheckConditionDescription),
		},
	}
}

func (r iamResource) paths() attributePaths {
	b := attributePaths{rules.FieldTarget: r.target(), rules.FieldRole: "role", rules.FieldMembers: "members", rules.FieldCondition: "condition"}
	switch r.extent {
	case rules.OneMember:
		b[rules.FieldMembers] = "member"
	case rules.WholePolicy:
		b[rules.FieldRole], b[rules.FieldMembers], b[rules.FieldCondition] = "bindings", "bindings", "bindings"
	case rules.OneBinding:
	}
	return b
}
