package inventory

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"terraform-provider-hierarchy/internal/backend/iam"

	"go.yaml.in/yaml/v3"
)

const (
	// MaxYAMLValues bounds a document's keys and values, of which the parser keeps 200 bytes each.
	MaxYAMLValues = 400_000
	// yamlListPart is how much of a list at the top is parsed at once.
	yamlListPart = 1 << 20
)

// yamlSplitter reads gcloud's default output: documents with --- between them.
// It finds them itself, so that the parser is only given one that is within the limits.
type yamlSplitter struct {
	*lines
	visit func(line int, r record) error

	// document begins on the line start. It has at most so many values, and isList is true if it begins with an item.
	document      []byte
	start, values int
	isList        bool
	// last is the latest record, and lastLine its line.
	last     record
	lastLine int
	// tiny counts the documents that are too short to be a record.
	tiny int
}

func splitYAML(s *source, visit func(line int, r record) error) error {
	s.maxRecordSize = MaxYAMLRecordSize + 2*readSize
	y := &yamlSplitter{lines: newLines(s), visit: visit}
	for y.next() {
		if err := y.add(y.Bytes()); err != nil {
			return err
		}
	}
	if err := cmp.Or(y.failure(), y.parse()); err != nil {
		return err
	}
	// YAML has no closing mark, but gcloud ends with a new line. A role's last field, its title, does no harm if cut.
	if !y.ended && y.last != nil && y.last["title"] == nil {
		return &lineError{y.lastLine, errors.New("the file does not end with a new line, so this record seems cut off; if it is whole, add one")}
	}
	return nil
}

func startsWithMark(line []byte, mark string) bool {
	rest, found := bytes.CutPrefix(line, []byte(mark))
	return found && (len(rest) == 0 || rest[0] == ' ' || rest[0] == '\t')
}

func (y *yamlSplitter) add(line []byte) error {
	isMark := startsWithMark(line, "---") || startsWithMark(line, "...")
	if isMark || y.isList && len(y.document) > yamlListPart && startsWithMark(line, "-") {
		if err := y.parse(); err != nil {
			return err
		}
	}
	if isMark {
		line = bytes.TrimSpace(line[len("---"):])
	}
	if len(y.document) == 0 {
		if text := bytes.TrimSpace(line); len(text) == 0 || text[0] == '#' || line[0] == '%' {
			return nil
		}
		y.start, y.isList = y.number, startsWithMark(line, "-")
	}
	y.document = append(append(y.document, line...), '\n')
	for i, character := range line {
		switch endsWord := i+1 == len(line) || line[i+1] == ' ' || line[i+1] == '\t'; {
		case character == ',', character == '{', endsWord && (character == ':' || character == '?'):
			y.values += 2
		case character == '[', character == '-' && endsWord:
			y.values++
		}
	}
	if len(y.document) > MaxYAMLRecordSize || y.values > MaxYAMLValues {
		return &lineError{y.start, fmt.Errorf("this YAML document is larger than the limit of %d MiB or %d values. "+
			"If it is several outputs joined, put a line of --- between them, or use --format=json", MaxYAMLRecordSize>>20, MaxYAMLValues)}
	}
	return nil
}

var yamlFault = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)`)

// parse visits the records of the document so far.
func (y *yamlSplitter) parse() error {
	if len(y.document) == 0 {
		return nil
	}
	// Starting the parser costs as much as a document of a kilobyte does.
	const leastRecordSize = 16
	if len(y.document) < leastRecordSize {
		if y.tiny++; y.tiny > MaxUnrecognized {
			return &lineError{y.start, errTooManyUnrecognized}
		}
	}
	var parsed, more yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(y.document))
	err := decoder.Decode(&parsed)
	if err == nil {
		if err = decoder.Decode(&more); err == nil {
			err = errors.New("another document begins within this one")
		}
	}
	size := len(y.document)
	y.document, y.values = y.document[:0], 0
	switch y.beginRecord(); {
	case !errors.Is(err, io.EOF):
		return y.describe(err)
	case len(parsed.Content) == 0:
		return nil
	}
	// Aliases may repeat a part, but not multiply the document.
	const mostGrowth, leastRoom = 10, 1 << 10
	return y.visitNode(parsed.Content[0], true, &yamlEncoder{room: mostGrowth*size + leastRoom})
}

func (y *yamlSplitter) describe(err error) error {
	line, cause := y.start, err.Error()
	if parts := yamlFault.FindStringSubmatch(cause); parts != nil {
		if number, err := strconv.Atoi(parts[1]); err == nil {
			line += number - 1
		}
		cause = parts[2]
	}
	switch {
	case strings.Contains(cause, "exceeded max depth"):
		return &lineError{line, errTooDeep}
	case strings.Contains(cause, "UTF-8"):
		return &lineError{line, errNotUnicode}
	default:
		return &lineError{line, fmt.Errorf("it does not begin with { or [ as JSON does, and as YAML it is malformed or cut off: %.200s", cause)}
	}
}

func (y *yamlSplitter) visitNode(node *yaml.Node, top bool, encoder *yamlEncoder) error {
	line := y.start + node.Line - 1
	switch {
	case node.Tag == "!!null":
		return nil
	case top && node.Kind == yaml.SequenceNode:
		for _, item := range node.Content {
			if err := y.visitNode(item, false, encoder); err != nil {
				return err
			}
		}
		return nil
	case node.Kind != yaml.MappingNode:
		return &lineError{line, errNoRecords}
	}
	fields, lists := record{}, []*yaml.Node{}
	for pair := range slices.Chunk(node.Content, 2) {
		key := camelCase(pair[0].Value)
		if fields[key] != nil {
			return &lineError{y.start + pair[0].Line - 1, errTwice(pair[0].Value)}
		}
		if top && isList(key, fields) && pair[1].Kind == yaml.SequenceNode {
			lists = append(lists, pair[1])
			continue
		}
		encoder.json = nil
		if err := encoder.encode(pair[1], 0); err != nil {
			return &lineError{line, err}
		}
		fields[key] = encoder.json
	}
	for _, list := range lists {
		if err := y.visitNode(list, true, encoder); err != nil {
			return err
		}
	}
	if len(lists) > 0 {
		fields.markAsPage()
	} else {
		y.last, y.lastLine = fields, line
	}
	if err := y.visit(line, fields); err != nil {
		return &lineError{line, err}
	}
	return nil
}

var errNoRecords = errors.New("it holds neither JSON nor YAML records, nor a CSV of group members. If it is from gcloud, run that with --format=json")

func errTwice(key string) error {
	return fmt.Errorf("the key %s is already defined in this YAML document. If it is several outputs joined, put a line of --- between them, or use --format=json", iam.Quote(key))
}

// yamlEncoder writes parsed YAML as JSON. The library's own decoding takes time in the square of the number of keys.
type yamlEncoder struct {
	json []byte
	room int
}

var jsonNumber = regexp.MustCompile(`^-?(0|[1-9]\d*)(\.\d+)?$`)

func (e *yamlEncoder) encode(node *yaml.Node, depth int) error {
	if e.room -= 1 + len(node.Value); e.room < 0 {
		return errors.New("its YAML aliases repeat far more than the document holds (excessive aliasing)")
	}
	if depth > MaxNesting {
		return errTooDeep
	}
	switch node.Kind {
	case yaml.AliasNode:
		return e.encode(node.Alias, depth+1)
	case yaml.SequenceNode, yaml.MappingNode:
		return e.encodeCollection(node, depth)
	default:
	}
	switch tag := node.ShortTag(); {
	case tag == "!!null":
		e.json = append(e.json, "null"...)
	case tag == "!!bool":
		e.json = strconv.AppendBool(e.json, strings.EqualFold(node.Value, "true"))
	case (tag == "!!int" || tag == "!!float") && jsonNumber.MatchString(node.Value):
		e.json = append(e.json, node.Value...)
	default:
		e.encodeText(node.Value)
	}
	return nil
}

func (e *yamlEncoder) encodeText(text string) {
	quoted, _ := json.Marshal(text) // A string always encodes.
	e.json = append(e.json, quoted...)
}

func (e *yamlEncoder) encodeCollection(node *yaml.Node, depth int) error {
	brackets, keys := "[]", map[string]bool{}
	if node.Kind == yaml.MappingNode {
		brackets = "{}"
	}
	e.json = append(e.json, brackets[0])
	for i, child := range node.Content {
		isKey := node.Kind == yaml.MappingNode && i%2 == 0
		if i > 0 && (isKey || node.Kind == yaml.SequenceNode) {
			e.json = append(e.json, ',')
		}
		if !isKey {
			if err := e.encode(child, depth+1); err != nil {
				return err
			}
			continue
		}
		if child.Kind != yaml.ScalarNode || child.Tag == "!!merge" {
			return errors.New("it has a key that is not plain text, which no export does")
		}
		if e.room -= len(child.Value); keys[child.Value] {
			return errTwice(child.Value)
		}
		keys[child.Value] = true
		e.encodeText(child.Value)
		e.json = append(e.json, ':')
	}
	e.json = append(e.json, brackets[1])
	return nil
}
