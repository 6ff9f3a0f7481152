package tree

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"terraform-provider-hierarchy/internal/backend/iam"
)

// The syntax of each name, for messages and documentation alike.
const (
	FolderNameSyntax  = "3 to 30 letters, digits, spaces, hyphens and underscores, with a letter or digit at each end"
	ProjectIDSyntax   = "6 to 30 lower-case letters, digits and hyphens, starting with a letter, not ending with a hyphen, and containing neither \"google\" nor \"ssl\""
	ProjectNameSyntax = "4 to 30 letters, digits, spaces, hyphens, quotes and exclamation marks"
	LabelSyntax       = "up to 63 lower-case or international letters, digits, underscores and hyphens"
	MaxLabels         = 64
)

// Marks (\p{M}) count as parts of letters: many scripts cannot be written without them.
var (
	folderNamePattern  = regexp.MustCompile(`^[\p{L}\p{N}][\p{L}\p{M}\p{N} _-]*[\p{L}\p{M}\p{N}]$`)
	projectIDPattern   = regexp.MustCompile(`^[a-z][a-z0-9-]*[a-z0-9]$`)
	projectNamePattern = regexp.MustCompile(`^[\p{L}\p{M}\p{N} '"!-]*$`)
	labelKeyPattern    = regexp.MustCompile(`^[\p{Ll}\p{Lo}][\p{Ll}\p{Lo}\p{Lm}\p{M}\p{N}_-]*$`)
	labelValuePattern  = regexp.MustCompile(`^[\p{Ll}\p{Lo}\p{Lm}\p{M}\p{N}_-]*$`)
)

func fits(text string, least, most int, pattern *regexp.Regexp) bool {
	text = NameKey(text)
	length := utf8.RuneCountInString(text)
	return length >= least && length <= most && pattern.MatchString(text)
}

// CheckFolderName checks a folder's display name.
func CheckFolderName(name string) error {
	if !fits(name, 3, 30, folderNamePattern) {
		return fmt.Errorf("%s is not a folder name, which is %s", iam.Quote(name), FolderNameSyntax)
	}
	return nil
}

// CheckProjectID checks the id of a new project.
func CheckProjectID(id string) error {
	if !fits(id, 6, 30, projectIDPattern) || strings.Contains(id, "google") || strings.Contains(id, "ssl") {
		return fmt.Errorf("%s is not a project id, which is %s", iam.Quote(id), ProjectIDSyntax)
	}
	return nil
}

// CheckProjectName checks a project's display name.
func CheckProjectName(name string) error {
	if !fits(name, 4, 30, projectNamePattern) {
		return fmt.Errorf("%s is not a project name, which is %s", iam.Quote(name), ProjectNameSyntax)
	}
	return nil
}

// Validate reports every fault of the labels.
func (l Labels) Validate() error {
	if len(l) > MaxLabels {
		return fmt.Errorf("there are %d labels; the limit is %d", len(l), MaxLabels)
	}
	var faults []error
	for _, key := range slices.Sorted(maps.Keys(l)) {
		if !fits(key, 1, 63, labelKeyPattern) {
			faults = append(faults, fmt.Errorf("%s is not a label key, which starts with a letter and is %s", iam.Quote(key), LabelSyntax))
		}
		if !fits(l[key], 0, 63, labelValuePattern) {
			faults = append(faults, fmt.Errorf("%s, under the key %s, is not a label value, which is %s", iam.Quote(l[key]), iam.Quote(key), LabelSyntax))
		}
	}
	return errors.Join(faults...)
}
