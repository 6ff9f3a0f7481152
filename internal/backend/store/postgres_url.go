package store

import (
	"errors"
	"net/url"
	"strings"

	"github.com/jackc/pgx/v5"
)

// parseURL reads a URL as pgx, and so psql, does. Both end the password at its
// first @, and see none after a /, so a password with such characters runs on
// into the other parts. Where that is clear it is an error. Where it merely
// could be, ambiguous is true, and no part of the URL may be shown.
func parseURL(location string) (config *pgx.ConnConfig, ambiguous bool, err error) {
	_, rest, _ := strings.Cut(location, "://")
	user := ""
	if end := strings.IndexAny(rest, "@/"); end >= 0 && rest[end] == '@' {
		user, _, _ = strings.Cut(rest[:end], ":")
		if strings.Contains(rest[:end], "?") && strings.Contains(rest[:end], "password=") {
			user = "?"
		}
		rest = rest[end+1:]
	}
	address, settings, _ := strings.Cut(rest, "?")
	if strings.Contains(address, "@") || strings.Contains(user, "?") {
		return nil, false, errors.New("the store's URL is malformed; " + urlForm)
	}
	// pgx's own message quotes the URL, so it is not passed on.
	if config, err = pgx.ParseConfig(location); err != nil {
		return nil, false, errors.New("the store's URL is malformed, or has a setting that PostgreSQL does not accept; " +
			"check its port, its sslmode and any files that it names; " + urlForm)
	}
	return config, strings.Contains(settings, "@") || hasSettingAfterPassword(settings), nil
}

const urlForm = "write postgres://USER:PASSWORD@HOST:PORT/DATABASE, and percent-encode any of @ / ? & % and spaces in the password"

// hasSettingAfterPassword reports whether an & may have cut a password short.
func hasSettingAfterPassword(settings string) bool {
	for strings.Contains(settings, "&") {
		var setting string
		setting, settings, _ = strings.Cut(settings, "&")
		name, _, _ := strings.Cut(setting, "=")
		if name, _ = url.PathUnescape(name); strings.HasSuffix(strings.TrimSpace(name), "password") {
			return true
		}
	}
	return false
}
