package config

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"strings"
	"unicode/utf8"

	"github.com/bmatcuk/doublestar/v4"
	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	ctyyaml "github.com/zclconf/go-cty-yaml"
	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/function"
	"github.com/zclconf/go-cty/cty/function/stdlib"
)

// Limits on the files and documents that expressions read.
const (
	MaxDocumentBytes = 1 << 20
	maxFolderEntries = 100_000
)

// fileFunctions read files and documents. A file that cannot be read is
// unknown, not an error: it may have been there when the plan was made.
func (e *Evaluator) fileFunctions() map[string]function.Function {
	return map[string]function.Function{
		"file": ofText(e.readFile), "fileexists": ofText(e.fileExists), "fileset": ofStrings(2, e.fileSet),
		"pathexpand": ofText(func(path string) cty.Value {
			if strings.HasPrefix(path, "~") {
				return cty.DynamicVal
			}
			return cty.StringVal(path)
		}),
		"jsondecode": decoding(func(text string) (cty.Value, error) { return stdlib.JSONDecode(cty.StringVal(text)) }),
		"yamldecode": decoding(func(text string) (cty.Value, error) {
			// Aliases can make a small document a huge value, so it is measured before anything walks it.
			value, err := ctyyaml.Standard.Unmarshal([]byte(text), cty.DynamicPseudoType)
			if err != nil {
				return cty.DynamicVal, err
			}
			return e.meter.admit(value), nil
		}),
		"templatestring": ofValues(func(arguments []cty.Value) (cty.Value, error) { return e.render(arguments[0], arguments[1]) }),
		"templatefile": ofValues(func(arguments []cty.Value) (cty.Value, error) {
			if path, known := Text(arguments[0]); known {
				return e.render(e.readFile(path), arguments[1])
			}
			return cty.DynamicVal, nil
		}),
	}
}

func decoding(decode func(string) (cty.Value, error)) function.Function {
	return ofStrings(1, func(texts []string) (cty.Value, error) {
		depth, deepest := 0, 0
		for _, character := range []byte(texts[0]) {
			switch character {
			case '[', '{':
				depth, deepest = depth+1, max(deepest, depth+1)
			case ']', '}':
				depth = max(0, depth-1)
			}
		}
		if len(texts[0]) > MaxDocumentBytes || deepest > maxValueDepth || strings.Contains(texts[0], strings.Repeat("- ", maxValueDepth)) {
			return cty.DynamicVal, nil
		}
		return decode(texts[0])
	})
}

func (e *Evaluator) readFile(path string) cty.Value {
	content, err := e.config.read(path, MaxDocumentBytes)
	if err != nil || !utf8.Valid(content) {
		return cty.DynamicVal
	}
	return cty.StringVal(string(content))
}

func (e *Evaluator) fileExists(path string) cty.Value {
	switch info, err := os.Stat(e.config.path(path)); {
	case errors.Is(err, fs.ErrNotExist) && !strings.HasPrefix(path, "~"):
		return cty.False
	case err == nil && info.Mode().IsRegular():
		return cty.True
	default:
		return cty.DynamicVal
	}
}

// countedFolders fails once too many entries have been listed, as links can make a walk endless.
type countedFolders struct {
	fs.FS
	meter   *Meter
	entries int
}

func (f *countedFolders) ReadDir(name string) ([]fs.DirEntry, error) {
	const workPerEntry = 10
	if info, err := f.Stat(name); err != nil || !info.IsDir() {
		return nil, fs.ErrNotExist
	}
	entries, err := fs.ReadDir(f.FS, name)
	if f.entries += len(entries) + 1; f.entries > maxFolderEntries || !f.meter.charge(workPerEntry*(len(entries)+1)) {
		return nil, errors.New("too many files")
	}
	return entries, err
}

func (f *countedFolders) Stat(name string) (fs.FileInfo, error) { return fs.Stat(f.FS, name) }

func (e *Evaluator) fileSet(texts []string) (cty.Value, error) {
	const mostAlternatives = 8
	folders := &countedFolders{FS: os.DirFS(e.config.path(texts[0])), meter: e.meter}
	pattern := path.Clean(texts[1])
	if !fs.ValidPath(pattern) || strings.Count(pattern, "{") > mostAlternatives {
		return cty.DynamicVal, nil
	}
	if info, err := folders.Stat("."); errors.Is(err, fs.ErrNotExist) || err == nil && !info.IsDir() {
		return cty.SetValEmpty(cty.String), nil
	}
	matches, err := doublestar.Glob(folders, pattern, doublestar.WithFailOnIOErrors(), doublestar.WithFilesOnly())
	if err != nil {
		return cty.DynamicVal, nil //nolint:nilerr // It may have been readable when the plan was made.
	}
	if len(matches) == 0 {
		return cty.SetValEmpty(cty.String), nil
	}
	names := make([]cty.Value, len(matches))
	for i, match := range matches {
		names[i] = cty.StringVal(match)
	}
	return cty.SetVal(names), nil
}

func (e *Evaluator) render(template, variables cty.Value) (cty.Value, error) {
	text, known := Text(template)
	if !known || !variables.IsKnown() || len(text) > MaxDocumentBytes || e.depth >= maxRecursion || !e.meter.charge(len(text)) {
		return cty.DynamicVal, nil
	}
	if tokens, _ := hclsyntax.LexTemplate([]byte(text), "", hcl.InitialPos); checkTokens(tokens) != nil {
		return cty.DynamicVal, nil
	}
	syntax, problems := hclsyntax.ParseTemplate([]byte(text), "", hcl.InitialPos)
	if problems.HasErrors() {
		return cty.DynamicVal, problems
	}
	e.allowFor(prepare(syntax))
	ctx := e.context.NewChild()
	ctx.Variables = variables.AsValueMap()
	e.depth++
	defer func() { e.depth-- }()
	value, problems := syntax.Value(ctx)
	if problems.HasErrors() {
		return cty.DynamicVal, errors.New("the template fails")
	}
	return value, nil
}
