package cli

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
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

func nameFlag(command *cobra.Command, name string, value *query.Reference, usage string, kinds ...tree.Kind) {
	addFlag(command, name, parsed[query.Reference]{value, "NAME", func(text string) (query.Reference, error) { return query.ParseReference(text, kinds...) }},
		usage+": a full name, a path, or a bare id", "organizations/", "folders/", "projects/")
}

// rootsOf returns what finds the node that a command's argument names or, with none, every root.
func rootsOf(arguments []string) (func(*access.View) ([]tree.Name, error), error) {
	if len(arguments) == 0 {
		return func(view *access.View) ([]tree.Name, error) { return query.Roots(view), nil }, nil
	}
	root, err := query.ParseReference(arguments[0])
	return func(view *access.View) ([]tree.Name, error) {
		name, err := root.Find(view)
		return []tree.Name{name}, err
	}, err
}

func permissionFlag(command *cobra.Command, value *iam.Permission, usage string) {
	addFlag(command, "permission", parsed[iam.Permission]{value, "PERMISSION", iam.ParsePermission}, usage, "resourcemanager.")
}

// permissions is a flag that may be repeated, or list several with commas.
type permissions struct{ all *[]iam.Permission }

func (p permissions) String() string { return iam.Join(*p.all) }
func (permissions) Type() string     { return "PERMISSION" }
func (p permissions) Set(text string) error {
	for part := range strings.SplitSeq(text, ",") {
		permission, err := iam.ParsePermission(strings.TrimSpace(part))
		if *p.all = append(*p.all, permission); err != nil {
			return err
		}
	}
	return nil
}

// once refuses a second, different value, which would otherwise silently replace the first.
type once struct {
	pflag.Value
	given *string
}

func (o *once) Set(text string) error {
	if o.given != nil && *o.given != text {
		return errors.New("it is given twice, with different values")
	}
	o.given = &text
	return o.Value.Set(text)
}

func refuseRepeatedFlags(command *cobra.Command) {
	command.LocalFlags().VisitAll(func(flag *pflag.Flag) {
		if _, repeats := flag.Value.(permissions); !repeats && flag.Value.Type() != "bool" {
			flag.Value = &once{Value: flag.Value}
		}
	})
	for _, below := range command.Commands() {
		refuseRepeatedFlags(below)
	}
}

func principalFlag(command *cobra.Command, value *iam.Member, usage string) {
	addFlag(command, "principal", parsed[iam.Member]{value, "MEMBER", iam.ParseMember}, usage, string(iam.User), string(iam.ServiceAccount), string(iam.Group))
}

// format is a form of a command's result.
type format string

const (
	textFormat     format = "text"
	jsonFormat     format = "json"
	markdownFormat format = "markdown"
	mermaidFormat  format = "mermaid"
	dotFormat      format = "dot"
)

// formatFlags adds --format, which takes text, json and any others, and --json for short.
func formatFlags(command *cobra.Command, value *format, others ...format) {
	choices := append([]format{textFormat, jsonFormat}, others...)
	chosen := false
	choose := func(text string) (format, error) {
		if !slices.Contains(choices, format(text)) {
			return "", fmt.Errorf("use one of %s", iam.Join(choices))
		}
		if chosen && *value != format(text) {
			return "", fmt.Errorf("the format is already %s", *value)
		}
		chosen, *value = true, format(text)
		return *value, nil
	}
	*value = textFormat
	addFlag(command, "format", parsed[format]{value, "FORMAT", choose}, "one of "+iam.Join(choices), iam.Strings(choices)...)
	command.Flags().BoolFunc("json", "the same as --format json", func(text string) error {
		wanted, err := strconv.ParseBool(text)
		if wanted {
			_, err = choose(string(jsonFormat))
		}
		return err
	})
}

// countFlag holds a number that is not negative, or -1 if it is not given.
func countFlag(command *cobra.Command, name string, value *int, usage string) {
	*value = -1
	command.Flags().Func(name, usage, func(text string) (err error) {
		if *value, err = strconv.Atoi(text); err != nil || *value < 0 {
			return errors.New("it must be a whole number, 0 or more")
		}
		return nil
	})
}

func requireFlags(command *cobra.Command, names ...string) {
	for _, name := range names {
		_ = command.MarkFlagRequired(name) // This fails only for a flag that is missing.
	}
}
