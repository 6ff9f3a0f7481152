package cli

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/cli/drawing"
)

func (a *app) logCommand() *cobra.Command {
	var (
		about  tree.Name
		asJSON bool
	)
	command := &cobra.Command{
		Use:   "log",
		Short: "Print the audit log, oldest first",
		Long: "Print the audit log, oldest first.\n" +
			"JSON is a list of { time, principal, operation, resource, before, after }, one to a line.",
		Example:           examples("log", "log --resource folders/123 --json"),
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, _ []string) error {
			return a.withEngine(command.Context(), false, func(engine *backend.Engine) error {
				count := 0
				err := engine.AuditLog(command.Context(), about, func(entry store.AuditEntry) error {
					if count++; !asJSON {
						return a.showEntry(entry)
					}
					text, err := encodeJSON(entry, "")
					a.printf("%s\n%s", map[bool]string{true: "[", false: ","}[count == 1], text)
					return err
				})
				switch {
				case err != nil:
				case asJSON && count == 0:
					a.printf("[]\n")
				case asJSON:
					a.printf("\n]\n")
				case count == 0:
					a.complain("Warning: the log has no such entries.")
				}
				return err
			})
		},
	}
	nameFlag(command, "resource", &about, "show only the changes to this resource, its policy, its roles and its groups")
	jsonFlag(command, &asJSON)
	return command
}

// loggedRecord has the fields of every kind of record in the log.
type loggedRecord struct {
	Name            string           `json:"name"`
	Number          tree.Number      `json:"number"`
	Parent          tree.Name        `json:"parent"`
	DisplayName     string           `json:"display_name"`
	Labels          tree.Labels      `json:"labels"`
	State           tree.State       `json:"lifecycle_state"`
	Bindings        []iam.Binding    `json:"bindings"`
	Group           iam.Member       `json:"member"`
	Members         []iam.Member     `json:"members"`
	Title           string           `json:"title"`
	Description     string           `json:"description"`
	Stage           iam.Stage        `json:"stage"`
	Deleted         bool             `json:"deleted"`
	Permissions     []iam.Permission `json:"permissions"`
	PermissionCount int              `json:"permission_count"`
}

// facts lists a record as lines, so that two can be compared.
func (r *loggedRecord) facts() []string {
	var facts []string
	add := func(present bool, format string, arguments ...any) {
		if present {
			facts = append(facts, fmt.Sprintf(format, arguments...))
		}
	}
	add(r.DisplayName != "", "display name %q", r.DisplayName)
	add(tree.Name(r.Name).Kind() == tree.Project && r.Number != "", "id %s, number %s", tree.Name(r.Name).ID(), r.Number)
	add(r.Parent != "", "parent %s", r.Parent)
	add(r.Deleted || r.State != "" && r.State != tree.Active, "deleted")
	add(r.Title != "", "title %q", r.Title)
	add(r.Description != "", "description %q", r.Description)
	add(r.Stage != "", "stage %s", r.Stage)
	add(r.PermissionCount > 0, "%s", drawing.Plural(r.PermissionCount, "permission"))
	for _, key := range slices.Sorted(maps.Keys(r.Labels)) {
		add(true, "label %s=%s", key, r.Labels[key])
	}
	for _, binding := range r.Bindings {
		for _, member := range binding.Members {
			add(binding.Condition.IsZero(), "%s: %s", member, binding.Role)
			add(!binding.Condition.IsZero(), "%s: %s: %s", member, binding.BindingKey, binding.Condition.Expression)
		}
	}
	return slices.Concat(facts, iam.Strings(r.Members), iam.Strings(r.Permissions))
}

func (a *app) showEntry(entry store.AuditEntry) error {
	var before, after loggedRecord
	for encoded, record := range map[*json.RawMessage]*loggedRecord{&entry.Before: &before, &entry.After: &after} {
		if err := json.Unmarshal(*encoded, record); err != nil {
			return fmt.Errorf("the log entry of %s is damaged: %w", entry.Time.Format(time.RFC3339), err)
		}
	}
	subject := string(entry.Resource)
	if group := max(before.Group, after.Group); group != "" {
		subject = fmt.Sprintf("%s in %s", group, entry.Resource)
	} else if name := max(before.Name, after.Name); tree.RoleParent(iam.RoleName(name)) != "" {
		subject = name
	}
	a.printf("%s  %s  %s  by %s\n", entry.Time.Format(time.RFC3339), entry.Operation, subject, entry.Principal)
	a.showOnly("-", before.facts(), after.facts())
	a.showOnly("+", after.facts(), before.facts())
	return nil
}

func (a *app) showOnly(mark string, facts, others []string) {
	slices.Sort(others)
	for _, fact := range facts {
		if _, common := slices.BinarySearch(others, fact); !common {
			a.printf("    %s %s\n", mark, drawing.Printable(fact))
		}
	}
}
