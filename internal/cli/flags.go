package cli

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// parsed is a flag that holds a domain value, so that a malformed one is a usage error.
type parsed[T ~string] struct {
	value *T
	kind  string
	parse func(string) (T, error)
}

func (p parsed[T]) String() string { return string(*p.value) }
func (p parsed[T]) Type() string   { return p.kind }

func (p parsed[T]) Set(text string) (err error) {
	*p.value, err = p.parse(text)
	return err
}

func addFlag[T ~string](command *cobra.Command, name string, flag parsed[T], usage string, completions ...string) {
	command.Flags().Var(flag, name, usage)
	directive := cobra.ShellCompDirectiveNoFileComp
	if flag.kind != "FORMAT" {
		directive |= cobra.ShellCompDirectiveNoSpace // The completions are prefixes.
	}
	// This fails only for a flag that is missing or has a completion already.
	_ = command.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(completions, directive))
}

func nameFlag(command *cobra.Command, name string, value *tree.Name, usage string, kinds ...tree.Kind) {
	addFlag(command, name, parsed[tree.Name]{value, "NAME", func(text string) (tree.Name, error) { return tree.ParseName(text, kinds...) }},
		usage, "organizations/", "folders/", "projects/")
}

func principalFlag(command *cobra.Command, value *iam.Member, usage string) {
	addFlag(command, "principal", parsed[iam.Member]{value, "MEMBER", iam.ParseMember}, usage, string(iam.User), string(iam.ServiceAccount), string(iam.Group))
}

func formatFlag[T ~string](command *cobra.Command, value *T, choices ...T) {
	*value = choices[0]
	addFlag(command, "format", parsed[T]{value, "FORMAT", func(text string) (T, error) {
		if !slices.Contains(choices, T(text)) {
			return "", fmt.Errorf("use one of %s", iam.Join(choices))
		}
		return T(text), nil
	}}, "one of "+iam.Join(choices), iam.Strings(choices)...)
}

func jsonFlag(command *cobra.Command, value *bool) {
	command.Flags().BoolVar(value, "json", false, "print JSON")
}

func requireFlags(command *cobra.Command, names ...string) {
	for _, name := range names {
		_ = command.MarkFlagRequired(name) // This fails only for a flag that is missing.
	}
}
