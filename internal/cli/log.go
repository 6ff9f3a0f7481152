package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/cli/drawing"
)

// logFilter chooses entries. Its limit is -1 for none.
type logFilter struct {
	about query.Reference
	since time.Time
	limit int
}

func (a *app) logCommand() *cobra.Command {
	var (
		filter logFilter
		form   format
	)
	command := &cobra.Command{
		Use:   "log",
		Short: "Print the audit log, oldest first",
		Long: "Print the audit log, oldest first.\n" +
			"JSON is a list of { time, principal, operation, resource, before, after }, one to a line.",
		Example:           examples("log --since 7d --limit 20", "log --resource folders/123 --json"),
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, _ []string) error {
			return a.withEngine(command.Context(), false, func(engine *backend.Engine) error {
				count := 0
				err := filter.visit(command.Context(), engine, func(entry store.AuditEntry) error {
					if count++; form != jsonFormat {
						return a.showEntry(entry, true)
					}
					text, err := encodeJSON(entry, "")
					a.printf("%s\n%s", map[bool]string{true: "[", false: ","}[count == 1], text)
					return err
				})
				switch {
				case err != nil:
				case form == jsonFormat && count == 0:
					a.printf("[]\n")
				case form == jsonFormat:
					a.printf("\n]\n")
				case count == 0:
					a.complain("Warning: the log has no such entries.")
				}
				return err
			})
		},
	}
	nameFlag(command, "resource", &filter.about, "show only the changes to this resource, its policy, its roles and its groups")
	command.Flags().Func("since", "show only the changes from a `TIME` on: 2030-01-31 (in UTC), an RFC 3339 time, or an age such as 7d or 12h", func(text string) (err error) {
		filter.since, err = parseSince(text, a.Clock())
		return err
	})
	countFlag(command, "limit", &filter.limit, "show only the last `N` of them")
	formatFlags(command, &form)
	return command
}

func parseSince(text string, now time.Time) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if since, err := time.Parse(layout, text); err == nil {
			return since, nil
		}
	}
	if days, err := strconv.ParseUint(strings.TrimSuffix(text, "d"), 10, 16); err == nil && strings.HasSuffix(text, "d") {
		return now.AddDate(0, 0, -int(days)), nil
	}
	if age, err := time.ParseDuration(text); err == nil && age >= 0 {
		return now.Add(-age), nil
	}
	return time.Time{}, errors.New("give a date such as 2030-01-31, an RFC 3339 time, or an age such as 7d or 12h")
}

func (f logFilter) visit(ctx context.Context, engine *backend.Engine, show func(store.AuditEntry) error) error {
	// A full name need not be of a node that still exists.
	about, isFull := f.about.FullName()
	if f.about != "" && !isFull {
		if err := engine.Read(ctx, func(view *access.View) (err error) {
			about, err = f.about.Find(view)
			return err
		}); err != nil {
			return err
		}
	}
	var last []store.AuditEntry
	err := engine.AuditLog(ctx, about, func(entry store.AuditEntry) error {
		if entry.Time.Before(f.since) {
			return nil
		}
		if f.limit < 0 {
			return show(entry)
		}
		last = append(last, entry)
		last = last[max(0, len(last)-f.limit):]
		return nil
	})
	for i := 0; err == nil && i < len(last); i++ {
		err = show(last[i])
	}
	return err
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

// showEntry leaves out when and by whom, for a change that has not been made.
func (a *app) showEntry(entry store.AuditEntry, made bool) error {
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
	if made {
		a.printf("%s  %s  %s  by %s\n", entry.Time.Format(time.RFC3339), entry.Operation, subject, entry.Principal)
	} else {
		a.printf("  %s  %s\n", entry.Operation, subject)
	}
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
