package inventory

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// record is one object of a file, with its values still encoded, so that the
// many records of other types cost little. Keys are in camelCase.
type record map[string]json.RawMessage

// lineError is a fault of the record that starts on a line.
type lineError struct {
	line int
	err  error
}

func (e *lineError) Error() string { return e.err.Error() }
func (e *lineError) Unwrap() error { return e.err }

var (
	errCutOff  = errors.New("the file is cut off in the middle of this record or list")
	errTooDeep = fmt.Errorf("a record is nested deeper than the limit of %d levels", MaxNesting)
)

// isList reports whether a key holds the records of an API response.
func isList(key string) bool { return key == "results" || key == "roles" || key == "assets" }

func camelCase(key string) string {
	for {
		before, after, found := strings.Cut(key, "_")
		if !found || after == "" {
			return key
		}
		key = before + strings.ToUpper(after[:1]) + after[1:]
	}
}

// jsonSplitter streams the objects of a file, whether they stand one after
// another, in arrays, or in the list of an API response.
type jsonSplitter struct {
	source  *source
	decoder *json.Decoder
	visit   func(line int, r record) error
	// line is where the record being read starts, or 0 between records.
	line int
}

func splitJSON(s *source, visit func(line int, r record) error) error {
	splitter := &jsonSplitter{source: s, decoder: json.NewDecoder(s), visit: visit}
	for {
		token, err := splitter.decoder.Token()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
		case token == json.Delim('['):
			err = splitter.list()
		default:
			err = splitter.object(token, true)
		}
		if err != nil {
			return splitter.describe(err)
		}
	}
}

func (j *jsonSplitter) describe(err error) error {
	if j.line == 0 {
		j.line = j.source.lineAt(j.decoder.InputOffset())
	}
	var syntax *json.SyntaxError
	switch {
	case j.source.failure != nil:
		err = j.source.failure
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		err = errCutOff
	case errors.As(err, &syntax) && strings.Contains(err.Error(), "exceeded max depth"):
		err = errTooDeep
	case errors.As(err, &syntax):
		err = fmt.Errorf("the JSON of the record that starts here is malformed or cut off: %w", err)
	}
	return &lineError{j.line, err}
}

// list reads the rest of an array of records.
func (j *jsonSplitter) list() error {
	for j.line = 0; ; {
		token, err := j.decoder.Token()
		if err != nil || token == json.Delim(']') {
			return err
		}
		if err := j.object(token, false); err != nil {
			return err
		}
	}
}

// object reads the rest of a record or, at the top, of a response that lists records.
func (j *jsonSplitter) object(first json.Token, top bool) error {
	j.line = j.source.beginRecord(j.decoder.InputOffset())
	if first != json.Delim('{') {
		return errors.New("a record must be a JSON object")
	}
	fields, listed := record{}, false
	for {
		token, err := j.decoder.Token()
		if err != nil {
			return err
		}
		key, isKey := token.(string)
		if !isKey {
			break // The closing brace.
		}
		if top && isList(key) {
			listed, err = true, j.namedList(key)
		} else {
			var value json.RawMessage
			err = j.decoder.Decode(&value)
			fields[camelCase(key)] = value
		}
		if err != nil {
			return err
		}
	}
	if !listed || fields["nextPageToken"] != nil {
		if err := j.visit(j.line, fields); err != nil {
			return err
		}
	}
	j.line = 0
	return nil
}

func (j *jsonSplitter) namedList(key string) error {
	switch token, err := j.decoder.Token(); {
	case err != nil || token == nil:
		return err
	case token != json.Delim('['):
		return fmt.Errorf("%q must be a list of records", key)
	default:
		return j.list()
	}
}

var yamlFault = regexp.MustCompile(`(?s)^yaml: (?:unmarshal errors:\s*)?(?:line (\d+): )?(.*)`)

// splitYAML reads gcloud's default output: documents with --- between them.
func splitYAML(s *source, visit func(line int, r record) error) error {
	s.maxRecordSize = MaxYAMLRecordSize
	decoder := yaml.NewDecoder(s)
	var (
		line int
		last record
	)
	remember := func(at int, r record) error {
		line, last = at, r
		return visit(at, r)
	}
	for {
		var document yaml.Node
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			// YAML has no closing mark, but gcloud ends with a new line. A role's last field, its title, does no harm if cut.
			if s.last != '\n' && last != nil && last["title"] == nil {
				return &lineError{line, errors.New("the file does not end with a new line, so this record seems cut off; if it is whole, add one")}
			}
			return nil
		}
		if err != nil {
			return describeYAML(s, err, max(line, 1))
		}
		s.beginRecord(s.offset)
		if err := visitYAML(s, document.Content[0], true, remember); err != nil {
			return err
		}
	}
}

func describeYAML(s *source, err error, line int) error {
	if s.failure != nil {
		return &lineError{line, s.failure}
	}
	cause := err.Error()
	if parts := yamlFault.FindStringSubmatch(cause); parts != nil {
		if number, err := strconv.Atoi(parts[1]); err == nil {
			line = number
		}
		cause = parts[2]
	}
	if strings.Contains(cause, "exceeded max depth") {
		return &lineError{line, errTooDeep}
	}
	if strings.Contains(cause, "UTF-8") {
		return &lineError{line, errNotUnicode}
	}
	return &lineError{line, fmt.Errorf("it does not begin with { or [ as JSON does, and as YAML it is malformed or cut off: %.200s", cause)}
}

func visitYAML(s *source, node *yaml.Node, top bool, visit func(line int, r record) error) error {
	if node.Tag == "!!null" {
		return nil
	}
	if top && node.Kind == yaml.MappingNode {
		for i := 0; i+1 < len(node.Content); i += 2 {
			if isList(node.Content[i].Value) && node.Content[i+1].Kind == yaml.SequenceNode {
				return visitYAML(s, node.Content[i+1], true, visit)
			}
		}
	}
	if top && node.Kind == yaml.SequenceNode {
		for _, item := range node.Content {
			if err := visitYAML(s, item, false, visit); err != nil {
				return err
			}
		}
		return nil
	}
	if node.Kind != yaml.MappingNode {
		return &lineError{node.Line, errors.New("it holds neither JSON nor YAML records; export with --format=json")}
	}
	var values map[string]any
	if err := node.Decode(&values); err != nil {
		return describeYAML(s, err, node.Line)
	}
	fields := record{}
	for key, value := range values {
		encoded, err := json.Marshal(value)
		if err != nil {
			return &lineError{node.Line, fmt.Errorf("%.50q holds what no export does: %w", key, err)}
		}
		fields[camelCase(key)] = encoded
	}
	if err := visit(node.Line, fields); err != nil {
		return &lineError{node.Line, err}
	}
	return nil
}
