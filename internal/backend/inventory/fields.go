package inventory

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Longer text than this is no export's, and would not fit an index.
const (
	maxNameSize = 1024
	maxTextSize = 64 << 10
)

var errNotUnicode = errors.New("the text is not UTF-8 or UTF-16; export it again, or convert it from the code page that it was saved in")

// fields reads typed values out of a record. The first fault is kept in *fault.
type fields struct {
	record
	fault *error
}

func (f fields) fail(format string, arguments ...any) {
	if *f.fault == nil {
		*f.fault = fmt.Errorf(format, arguments...)
	}
}

func (f fields) has(key string) bool { return f.record[key] != nil && string(f.record[key]) != "null" }

// startsWith tells apart the JSON types that one key can have.
func (f fields) startsWith(key string, first byte) bool {
	return len(f.record[key]) > 0 && f.record[key][0] == first
}

func decode[T any](f fields, key, expected string) (value T) {
	switch raw := f.record[key]; {
	case raw == nil:
	case !utf8.Valid(raw): // The decoder would replace the bytes without a word.
		f.fail("%w", errNotUnicode)
	case json.Unmarshal(raw, &value) != nil:
		f.fail("%q must be %s", key, expected)
	}
	return value
}

func (f fields) nested(r record) fields {
	camel := make(record, len(r))
	for key, value := range r {
		camel[camelCase(key)] = value
	}
	return fields{camel, f.fault}
}

// object also takes one that is written as a string of JSON, as BigQuery has a resource's data.
func (f fields) object(key string) fields {
	if key == "data" && f.startsWith(key, '"') {
		f = fields{record{key: []byte(decode[string](f, key, "a string"))}, f.fault}
	}
	return f.nested(decode[record](f, key, "an object"))
}

func (f fields) objects(key string) []fields {
	var all []fields
	for _, r := range decode[[]record](f, key, "a list of objects") {
		all = append(all, f.nested(r))
	}
	return all
}

// clean returns text in NFC, as Terraform will hold it.
func (f fields) clean(key, text string, limit int) string {
	if len(text) > limit || strings.ContainsRune(text, 0) {
		f.fail("%q holds a NUL character or is longer than %d bytes", key, limit)
	}
	return norm.NFC.String(text)
}

func (f fields) text(key string) string {
	return f.clean(key, decode[string](f, key, "a string"), maxTextSize)
}

// name reads a short string, or a number as one.
func (f fields) name(key string) string {
	if raw := f.record[key]; len(raw) > 0 && raw[0] >= '0' && raw[0] <= '9' {
		return f.clean(key, string(raw), maxNameSize)
	}
	return f.clean(key, decode[string](f, key, "a string"), maxNameSize)
}

// identifier checks a member, a role or a permission. These are printed as
// they are, and none that Google accepts has anything unprintable.
func (f fields) identifier(key, text string) string {
	text = strings.TrimSpace(f.clean(key, text, maxNameSize))
	if text == "" || text == tree.UnknownText || strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		f.fail("%q has the malformed value %s", key, iam.Quote(text))
	}
	return text
}

func (f fields) identifiers(key string) []string {
	all := decode[[]string](f, key, "a list of strings")
	for i, text := range all {
		all[i] = f.identifier(key, text)
	}
	return all
}

// time reads the first of the keys that holds one: a string, or seconds and nanos.
func (f fields) time(keys ...string) time.Time {
	for _, key := range keys {
		if f.startsWith(key, '{') {
			seconds, _ := json.Number(f.object(key).name("seconds")).Int64()
			if year := time.Unix(seconds, 0).UTC().Year(); year < 1 || year > 9999 {
				f.fail("%q is not a possible time", key)
			}
			return time.Unix(seconds, 0).UTC()
		}
		if text := f.name(key); text != "" {
			parsed, err := time.Parse(time.RFC3339, text)
			if err != nil { // BigQuery's form.
				parsed, err = time.Parse(time.DateTime, strings.TrimSuffix(text, " UTC"))
			}
			if err != nil {
				f.fail("%q must be an RFC 3339 time, not %s", key, iam.Quote(text))
			}
			return parsed.UTC().Truncate(time.Microsecond)
		}
	}
	return time.Time{}
}

// reference parses a node's name, with or without the service before it.
func (f fields) reference(key, text string, kinds ...tree.Kind) tree.Name {
	name, err := tree.ParseName(strings.TrimPrefix(text, "//"+resourceManager+"/"), kinds...)
	if err != nil {
		f.fail("%q has %s, which is not the name of the organization, folder or project expected there", key, iam.Quote(text))
	}
	return name
}
