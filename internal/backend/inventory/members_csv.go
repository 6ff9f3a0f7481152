package inventory

import (
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// maxTitleLines is how many lines may stand above the header of a CSV.
const maxTitleLines = 5

// columns says where a CSV of group members has what. A column that it lacks is -1.
type columns struct {
	separator                    rune
	group, address, kind, status int
	count                        int
}

// columnNames are in lower case, with letters only. They are GAM's, the Admin console's, and those of groups.google.com.
var columnNames = struct{ group, address, kind, status, others []string }{
	group:   []string{"group", "groupemail", "groupemailrequired"},
	address: []string{"email", "memberemail", "memberemailrequired", "emailaddress"},
	kind:    []string{"type", "membertype"},
	status:  []string{"groupstatus"},
	others:  []string{"role", "memberrole"},
}

func splitRow(line string, separator rune) ([]string, error) {
	reader := csv.NewReader(strings.NewReader(line))
	reader.Comma, reader.LazyQuotes, reader.TrimLeadingSpace = separator, true, separator != '\t'
	cells, err := reader.Read()
	for i, cell := range cells {
		cells[i] = strings.TrimFunc(norm.NFKC.String(cell), func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
	}
	return cells, err
}

// parseHeader is false for a line that is not the header of a CSV of group members.
func parseHeader(line string) (columns, bool) {
	const longest = 2 << 10
	for _, separator := range ",;\t|" {
		if len(line) > longest || !strings.ContainsRune(line, separator) {
			continue
		}
		cells, _ := splitRow(line, separator)
		find := func(names []string) int {
			return slices.IndexFunc(cells, func(cell string) bool {
				return slices.Contains(names, strings.Join(strings.FieldsFunc(strings.ToLower(cell), func(r rune) bool { return !unicode.IsLetter(r) }), ""))
			})
		}
		c := columns{separator, find(columnNames.group), find(columnNames.address), find(columnNames.kind), find(columnNames.status), len(cells)}
		if c.address >= 0 && max(c.group, c.kind, c.status, find(columnNames.others)) >= 0 {
			return c, true
		}
	}
	return columns{}, false
}

func isMembersCSV(head []byte) bool {
	lines := bytes.FieldsFunc(head, func(r rune) bool { return r == '\n' || r == '\r' })
	return slices.ContainsFunc(lines[:min(len(lines), maxTitleLines+1)], func(line []byte) bool {
		_, found := parseHeader(string(line))
		return found
	})
}

// readMembersCSV goes by the header, which may come again where runs were appended. Only its addresses need be UTF-8.
func (r *fileReader) readMembersCSV(ctx context.Context, s *source) error {
	s.maxRecordSize = MaxYAMLRecordSize
	l, header := newLines(s), columns{}
	for l.next() {
		r.at.Line = l.number
		row := l.Bytes()
		if len(bytes.Trim(row, " \t,;|\"")) == 0 {
			continue
		}
		if header.count > 0 && hasOpenQuote(row, header.separator) {
			// A quoted cell may hold a new line.
			for row = bytes.Clone(row); ; {
				if !l.next() || l.number > r.at.Line+maxTitleLines {
					return cmp.Or(l.failure(), error(&lineError{r.at.Line, errors.New("a quote opens in this row and is not closed")}))
				}
				if row = append(append(row, ' '), l.Bytes()...); !hasOpenQuote(row, header.separator) {
					break
				}
			}
		}
		l.beginRecord()
		if !bytes.Contains(row, []byte("@")) {
			if found, isHeader := parseHeader(string(row)); isHeader {
				if header = found; header.group < 0 {
					r.unnamedGroup().touch()
				}
				continue
			}
		}
		if header.count == 0 {
			if bytes.HasPrefix(bytes.TrimLeft(row, `"`), []byte("Members for group ")) {
				r.title = groupKey(bytes.Trim(row, `",; `))
			}
			continue
		}
		if err := cmp.Or(ctx.Err(), r.addRow(header, string(row))); err != nil {
			return &lineError{r.at.Line, err}
		}
		if !l.ended && max(header.address, header.group) == header.count-1 {
			r.warn("files end in an address with no new line after it, which may be cut off", "%s", r.at)
		}
	}
	return l.failure()
}

// hasOpenQuote reports whether a row ends within a quoted cell.
func hasOpenQuote(row []byte, separator rune) bool {
	open, atStart := false, true
	for i := 0; i < len(row); i++ {
		switch character := row[i]; {
		case character == '"' && open && i+1 < len(row) && row[i+1] == '"':
			i++
		case character == '"' && (open || atStart):
			open = !open
		}
		atStart = !open && (rune(row[i]) == separator || atStart && row[i] == ' ')
	}
	return open
}

func (r *fileReader) addRow(header columns, row string) error {
	cells, err := splitRow(row, header.separator)
	if err != nil {
		return err
	}
	if len(cells) <= max(header.group, header.address, header.kind, header.status) || slices.ContainsFunc(cells[min(header.count, len(cells)):], func(cell string) bool { return cell != "" }) {
		return fmt.Errorf("this row has %d cells, and the header has %d; the file may be cut off, or have a note among its rows", len(cells), header.count)
	}
	cell := func(column int) string {
		if column < 0 {
			return ""
		}
		return cells[column]
	}
	r.Records++
	g := r.unnamedGroup()
	if header.group >= 0 {
		if g, err = r.namedGroup(cell(header.group)); err != nil {
			return err
		}
	}
	if cell(header.address) == "" && cell(header.kind) == "" {
		g.touch() // A group with no members.
		return nil
	}
	return g.add(membership{address: cell(header.address), kind: cell(header.kind), status: cell(header.status), suspended: slices.Contains(cells, "SUSPENDED")})
}
