package check

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Stand-ins are longer than any real number, so that none is taken for one.
const (
	firstStandIn = 900_000_000_000_000_000
	// StandInProjectPrefix begins the id of a new project whose own is not known.
	StandInProjectPrefix = "new-"
	standInForm          = `(?:` + StandInProjectPrefix + `)?(9000000\d{11})`
)

var (
	standInPattern    = regexp.MustCompile(`(folders/|projects/|organizations/)?` + standInForm)
	cutStandInPattern = regexp.MustCompile(`9000000\d*"\.\.\.`)
	unnamedPattern    = regexp.MustCompile(`serviceAccount:unnamed\d*` + regexp.QuoteMeta(unnamedDomain))
	wordPattern       = regexp.MustCompile(`[\p{L}\p{N}]+`)
)

// StandIn returns the number that stands for that of the nth new node.
func StandIn(n int) tree.Number { return tree.Number(strconv.FormatInt(firstStandIn+int64(n), 10)) }

const hidden = "(sensitive)"

// redactor takes stand-ins and sensitive values out of text.
type redactor struct {
	standIns map[tree.Number]Address
	long     *strings.Replacer
	// short are hidden only as whole words, or little else would be left.
	short map[string]bool
}

func (j *judgement) newRedactor() redactor {
	const leastLong = 4
	r, forms := redactor{standIns: j.StandIns, short: map[string]bool{}}, []string{}
	for _, value := range j.Sensitive {
		member := iam.ExistingMember(value)
		for _, form := range []string{value, string(member), member.Value(), tree.Name(value).ID(), strings.ToLower(value)} {
			quoted := strings.TrimSuffix(iam.Quote(form), "...")
			if form != wordPattern.FindString(form) || len(form) >= leastLong {
				forms = append(forms, form, quoted[1:len(quoted)-1])
			} else {
				r.short[form] = true
			}
		}
	}
	forms = slices.DeleteFunc(iam.SortedSet(forms), func(form string) bool { return strings.TrimSpace(form) == "" })
	slices.SortStableFunc(forms, func(a, b string) int { return len(b) - len(a) })
	var pairs []string
	for _, form := range forms {
		pairs = append(pairs, form, hidden)
	}
	r.long = strings.NewReplacer(pairs...)
	return r
}

func (r redactor) clean(text string) string {
	if strings.Contains(text, "9000000") {
		text = standInPattern.ReplaceAllStringFunc(text, func(match string) string {
			parts := standInPattern.FindStringSubmatch(match)
			switch address := r.standIns[tree.Number(parts[2])]; {
			case address == "":
				return match
			case parts[1] != "":
				return string(address)
			default:
				return "(known after apply)"
			}
		})
		text = cutStandInPattern.ReplaceAllString(text, `"...`)
	}
	if strings.Contains(text, unnamedDomain) {
		text = unnamedPattern.ReplaceAllString(text, "the principal")
	}
	if text = r.long.Replace(text); len(r.short) > 0 {
		text = wordPattern.ReplaceAllStringFunc(text, func(word string) string {
			if r.short[word] {
				return hidden
			}
			return word
		})
	}
	return text
}

func clean[T ~string](r redactor, texts ...*T) {
	for _, text := range texts {
		*text = T(r.clean(string(*text)))
	}
}

func cleanAll[T ~string](r redactor, texts []T) []T {
	texts = slices.Clone(texts)
	for i := range texts {
		clean(r, &texts[i])
	}
	return texts
}

// redact cleans all the text of a report that can come from the plan. Terraform lets nothing sensitive into an address.
func (j *judgement) redact(report *Report) {
	r := j.newRedactor()
	for i := range report.Changes {
		c := &report.Changes[i]
		clean(r, &c.Principal, &c.Path)
	}
	for i := range report.Findings {
		f := &report.Findings[i]
		clean(r, &f.Summary, &f.Detail)
		f.Members = cleanAll(r, f.Members)
	}
	for _, list := range [][]Holding{report.Access.Gained, report.Access.Lost} {
		for i := range list {
			clean(r, &list[i].Member)
			clean(r, &list[i].Role)
			clean(r, &list[i].Path, &list[i].Condition)
		}
	}
	for i := range report.Needs {
		n := &report.Needs[i]
		clean(r, &n.Principal, &n.Path)
		clean(r, &n.Resource)
		n.Roles = cleanAll(r, n.Roles)
	}
	for i := range report.Tree {
		clean(r, &report.Tree[i].Label)
	}
}
