// Package planfile reads Terraform's plans, written for this provider or for
// Google's, into the engine's own changes and the order among them.
package planfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"unicode/utf8"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/inventory"
	"terraform-provider-hierarchy/internal/plan/check"
	"terraform-provider-hierarchy/internal/planfile/config"
)

// Limits on a plan's JSON, each several times what 100,000 changes take.
const (
	MaxBytes   = 512 << 20
	MaxChanges = 500_000
	MaxObjects = 8_000_000
	MaxValues  = 40_000_000
	MaxNesting = 500
)

// Document is a plan as terraform show -json prints it.
type Document struct {
	FormatVersion string `json:"format_version"`
	Errored       bool   `json:"errored"`
	Complete      *bool  `json:"complete"`
	Variables     map[string]struct {
		Value json.RawMessage `json:"value"`
	} `json:"variables"`
	Changes    []resourceChange `json:"resource_changes"`
	Drift      []resourceChange `json:"resource_drift"`
	PriorState struct {
		Values struct {
			Root stateModule `json:"root_module"`
		} `json:"values"`
	} `json:"prior_state"`
	Configuration *config.Outline `json:"configuration"`

	// These tell a plan from what is taken for one.
	PlannedValues *plannedValues `json:"planned_values"`
	Lineage       present        `json:"lineage"`
	Level         present        `json:"@level"`

	// saved is the archive of a saved plan, which also has its state and its configuration.
	saved fs.FS
}

// present notes that a key is there, and keeps nothing of its value.
type present bool

func (p *present) UnmarshalJSON([]byte) error {
	*p = true
	return nil
}

type plannedValues struct{ hasResources bool }

func (p *plannedValues) UnmarshalJSON(values []byte) error {
	p.hasResources = bytes.Contains(values, []byte(`"managed"`)) && bytes.Contains(values, []byte(`"resources"`))
	return nil
}

// identity is what names an instance, in a change and in the state alike.
type identity struct {
	Mode         string          `json:"mode"`
	Type         string          `json:"type"`
	Name         string          `json:"name"`
	Index        json.RawMessage `json:"index"`
	ProviderName string          `json:"provider_name"`
}

type resourceChange struct {
	identity
	Address       check.Address `json:"address"`
	ModuleAddress string        `json:"module_address"`
	Deposed       string        `json:"deposed"`
	Change        struct {
		Actions         []check.Action  `json:"actions"`
		Before          json.RawMessage `json:"before"`
		After           json.RawMessage `json:"after"`
		AfterUnknown    json.RawMessage `json:"after_unknown"`
		BeforeSensitive json.RawMessage `json:"before_sensitive"`
		AfterSensitive  json.RawMessage `json:"after_sensitive"`
	} `json:"change"`
}

type stateModule struct {
	Address   string `json:"address"`
	Resources []struct {
		identity
		Deposed   string          `json:"deposed_key"`
		Values    json.RawMessage `json:"values"`
		Sensitive json.RawMessage `json:"sensitive_values"`
		DependsOn []string        `json:"depends_on"`
	} `json:"resources"`
	Children []stateModule `json:"child_modules"`
}

// The actions.
const (
	noOp    check.Action = "no-op"
	create  check.Action = "create"
	read    check.Action = "read"
	update  check.Action = "update"
	destroy check.Action = "delete"
	forget  check.Action = "forget"
)

func (c *resourceChange) does(action check.Action) bool {
	return slices.Contains(c.Change.Actions, action)
}

const howToMake = "Make one with: terraform plan -out tfplan && terraform show -json tfplan > plan.json"

// Parse reads a plan's JSON, in any encoding that an export may have.
func Parse(file io.Reader) (*Document, error) {
	text, err := inventory.Decode(file)
	if err != nil {
		return nil, err
	}
	content, err := io.ReadAll(io.LimitReader(text, MaxBytes+1))
	if err != nil {
		return nil, err
	}
	if len(content) > MaxBytes {
		return nil, fmt.Errorf("it is larger than the limit of %d MiB", MaxBytes>>20)
	}
	end, err := measure(content)
	if err != nil {
		return nil, err
	}
	if !utf8.Valid(content) {
		return nil, fmt.Errorf("line %d is not UTF-8, as if the file was saved in a legacy code page. Give the saved plan itself",
			lineAt(content, bytes.IndexRune(content, utf8.RuneError)))
	}
	var d Document
	if err := json.Unmarshal(content[:end], &d); err != nil {
		return nil, describeJSONError(err, content)
	}
	if err := d.checkIsPlan(); err != nil {
		return nil, err
	}
	if len(bytes.TrimSpace(content[end:])) > 0 {
		return nil, fmt.Errorf("there is more after the plan, at line %d. Give one plan, with no other output around it", lineAt(content, end))
	}
	return &d, d.checkChanges()
}

func lineAt(content []byte, offset int) int {
	return 1 + bytes.Count(content[:min(offset, len(content))], []byte("\n"))
}

// measure returns where the first JSON object ends, if it is within the limits.
func measure(content []byte) (end int, err error) {
	switch start := bytes.TrimSpace(content); {
	case len(start) == 0:
		return 0, errors.New("it is empty. " + howToMake)
	case start[0] != '{':
		return 0, errors.New("it is not a plan's JSON, which begins with {. " + howToMake)
	}
	var depth, objects, values int
	for i, inString := 0, false; i < len(content); i++ {
		switch character := content[i]; {
		case inString && character == '\\':
			i++
		case character == '"':
			inString = !inString
		case inString:
		case character == '{':
			depth, objects = depth+1, objects+1
		case character == '[':
			depth, values = depth+1, values+1
		case character == ',':
			values++
		case character == '}' || character == ']':
			if depth--; depth == 0 {
				return i + 1, nil
			}
		}
		if depth > MaxNesting {
			return 0, fmt.Errorf("it nests deeper than the limit of %d levels", MaxNesting)
		}
		if objects > MaxObjects || values > MaxValues {
			return 0, fmt.Errorf("it holds more than the limit of %d objects or %d values", MaxObjects, MaxValues)
		}
	}
	return 0, fmt.Errorf("the JSON is cut off at line %d", lineAt(content, len(content)))
}

// describeJSONError quotes nothing, as a plan holds secrets.
func describeJSONError(err error, content []byte) error {
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		kind, _, _ := strings.Cut(wrong.Value, " ")
		return fmt.Errorf("it is not a plan: %s cannot be a JSON %s (line %d)", wrong.Field, kind, lineAt(content, int(wrong.Offset)))
	}
	if malformed, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("the JSON is malformed at line %d, byte %d", lineAt(content, int(malformed.Offset)), malformed.Offset)
	}
	return err
}

func (d *Document) checkIsPlan() error {
	major, _, _ := strings.Cut(d.FormatVersion, ".")
	switch {
	case bool(d.Level):
		return errors.New("it is the stream of messages from terraform plan -json, not a plan. " + howToMake)
	case bool(d.Lineage), d.FormatVersion != "" && d.PlannedValues == nil && d.Changes == nil && d.Configuration == nil:
		return errors.New("it is a state, not a plan. " + howToMake)
	case d.FormatVersion == "":
		return errors.New("it is JSON, but not a plan: it has no format_version. " + howToMake)
	case major != "0" && major != "1":
		return fmt.Errorf("its format is %s, and only 0.1 to 1.x can be read", iam.Quote(d.FormatVersion))
	case d.Errored:
		return errors.New("the plan is errored: Terraform failed to finish it, and cannot apply it. Mend what terraform plan reported")
	case len(d.Changes) == 0 && d.PlannedValues != nil && d.PlannedValues.hasResources:
		return errors.New("it plans resources but has no resource_changes, so part of it is missing. " + howToMake)
	case len(d.Changes) > MaxChanges:
		return fmt.Errorf("it has %d changes, and the limit is %d", len(d.Changes), MaxChanges)
	default:
		return nil
	}
}

func (d *Document) checkChanges() error {
	known := [][]check.Action{
		{noOp}, {create}, {read}, {update}, {destroy}, {forget}, {destroy, create}, {create, destroy}, {forget, create}, {create, forget},
	}
	seen := map[[2]string]bool{}
	for i := range d.Changes {
		c := &d.Changes[i]
		key := [2]string{string(c.Address), c.Deposed}
		switch {
		case c.Address == "" || c.Type == "" || c.Name == "" || c.Mode != "managed" && c.Mode != "data" && c.Mode != "ephemeral":
			return fmt.Errorf("change %d lacks its address, mode, type or name", i+1)
		case !slices.ContainsFunc(known, func(actions []check.Action) bool { return slices.Equal(actions, c.Change.Actions) }):
			return fmt.Errorf("%s has the actions %s, which are not known", iam.Quote(c.Address), iam.Quote(iam.Join(c.Change.Actions)))
		case seen[key]:
			return fmt.Errorf("%s has two changes", iam.Quote(c.Address))
		}
		seen[key] = true
	}
	return nil
}
