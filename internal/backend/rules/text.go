package rules

import (
	"fmt"
	"strings"

	"terraform-provider-hierarchy/internal/backend/iam"
)

// Bullets lists lines for a message, cutting a long list. The indent marks
// them as not to be wrapped.
func Bullets(lines []string) string {
	const most = 20
	text := "\n  - " + strings.Join(lines[:min(len(lines), most)], "\n  - ")
	if len(lines) > most {
		text += fmt.Sprintf("\n  ... and %d more", len(lines)-most)
	}
	return text
}

// Sentence turns an error into one, or joined errors into one each.
func Sentence(err error) string {
	lines := strings.Split(err.Error(), "\n")
	for i, line := range lines {
		if first, _, _ := strings.Cut(line, " "); first != "" && !strings.ContainsAny(first, ":/") { // Not a member or a name.
			line = strings.ToUpper(line[:1]) + line[1:]
		}
		lines[i] = strings.TrimSuffix(line, ".") + "."
	}
	return strings.Join(lines, "\n")
}

// GrantBullets is Bullets for who has which role.
func GrantBullets(grants []iam.Grant) string {
	lines := make([]string, len(grants))
	for i, grant := range grants {
		lines[i] = fmt.Sprintf("%s: %s", grant.Member, grant.BindingKey())
	}
	return Bullets(lines)
}
