package config

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
)

// Limits on what is read from the configuration's folder.
const (
	MaxFileBytes   = 32 << 20
	MaxSourceBytes = 128 << 20
	// MaxSyntaxNesting and maxOperators keep the parser, which recurses, within its stack.
	MaxSyntaxNesting = 200
	maxOperators     = 5_000
)

// ReadRegular reads a file unless it is larger than most, or a device or a pipe, which might never end.
func ReadRegular(folder fs.FS, name string, most int64) ([]byte, error) {
	info, err := fs.Stat(folder, name)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file", name)
	}
	if info.Size() > most || info.Size() < 0 {
		return nil, fmt.Errorf("%s is larger than the limit of %d MiB", name, most>>20)
	}
	file, err := folder.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	// No more than it claims to hold: some files of the kernel claim nothing, and block.
	content := make([]byte, info.Size())
	_, err = io.ReadFull(file, content)
	return content, err
}

func (c *Configuration) read(name string, most int64) ([]byte, error) {
	return ReadRegular(os.DirFS(filepath.Dir(c.path(name))), filepath.Base(name), most)
}

func (c *Configuration) path(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(c.dir, name)
}

var hugeNumber = regexp.MustCompile(`[eE][+-]?\d{4}|\d{300}`)

func checkComplexity(source []byte) error {
	if len(source) < MaxSyntaxNesting && !hugeNumber.Match(source) {
		return nil
	}
	tokens, _ := hclsyntax.LexConfig(source, "", hcl.InitialPos)
	return checkTokens(tokens)
}

func checkTokens(tokens hclsyntax.Tokens) error {
	// operators has the length of the chain of operators at each level of nesting.
	operators, total := []int{0}, 0
	for i, token := range tokens {
		top := len(operators) - 1
		switch token.Type { //nolint:exhaustive // The others do not nest.
		case hclsyntax.TokenOBrace, hclsyntax.TokenOBrack, hclsyntax.TokenOParen, hclsyntax.TokenTemplateInterp, hclsyntax.TokenTemplateControl:
			// An index chains like an operator, and so do the directives of a template.
			if token.Type == hclsyntax.TokenTemplateControl || token.Type == hclsyntax.TokenOBrack && i > 0 && tokens[i-1].Type != hclsyntax.TokenNewline {
				operators[top], total = operators[top]+1, total+1
			}
			operators = append(operators, 0)
		case hclsyntax.TokenCBrace, hclsyntax.TokenCBrack, hclsyntax.TokenCParen, hclsyntax.TokenTemplateSeqEnd:
			if top > 0 {
				operators, total = operators[:top], total-operators[top]
			}
		case hclsyntax.TokenComma, hclsyntax.TokenEqual:
			operators[top], total = 0, total-operators[top]
		case hclsyntax.TokenNumberLit:
			if hugeNumber.Match(token.Bytes) {
				return errors.New("it holds a number that is too large")
			}
		case hclsyntax.TokenBang, hclsyntax.TokenMinus, hclsyntax.TokenPlus, hclsyntax.TokenStar, hclsyntax.TokenSlash, hclsyntax.TokenPercent,
			hclsyntax.TokenQuestion, hclsyntax.TokenAnd, hclsyntax.TokenOr, hclsyntax.TokenEqualOp, hclsyntax.TokenNotEqual,
			hclsyntax.TokenLessThan, hclsyntax.TokenLessThanEq, hclsyntax.TokenGreaterThan, hclsyntax.TokenGreaterThanEq:
			operators[top], total = operators[top]+1, total+1
		}
		if len(operators) > MaxSyntaxNesting || total > maxOperators {
			return fmt.Errorf("it nests deeper than the limit of %d levels, or chains more than %d operators", MaxSyntaxNesting, maxOperators)
		}
	}
	return nil
}

// sourceFile is one file of a module.
type sourceFile struct {
	name string
	body *hclsyntax.Body
}

var errNoSource = errors.New("it has no .tf files")

// loader reads each folder once, however many calls it has.
type loader struct {
	*Configuration
	// installed has the folder of each module that terraform init installed, by its dotted key.
	installed map[string]string
	folders   map[string][]sourceFile
	bytes     int
	Source
}

func (l *loader) readInstalled() {
	var manifest struct {
		Modules []struct{ Key, Dir string }
	}
	content, err := l.read(filepath.Join(cmp.Or(os.Getenv("TF_DATA_DIR"), ".terraform"), "modules", "modules.json"), MaxFileBytes)
	if err == nil && json.Unmarshal(content, &manifest) == nil {
		for _, module := range manifest.Modules {
			l.installed[module.Key] = module.Dir
		}
	}
}

// folderOf prefers a saved plan's own copy of a module, which cannot have been edited since.
func (l *loader) folderOf(dir, key string) fs.FS {
	if l.Saved != nil {
		if saved, err := fs.Sub(l.Saved, "tfconfig/m-"+key); err == nil {
			if entries, _ := fs.ReadDir(saved, "."); len(entries) > 0 {
				return saved
			}
		}
	}
	return os.DirFS(l.path(dir))
}

func (l *loader) readFolder(dir, key string) (files []sourceFile, err error) {
	if files, known := l.folders[dir]; known {
		return files, nil
	}
	folder := l.folderOf(dir, key)
	if info, err := fs.Stat(folder, "."); err != nil || !info.IsDir() {
		return nil, fmt.Errorf("there is no folder %s", dir)
	}
	entries, err := fs.ReadDir(folder, ".")
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		name, isJSON := strings.CutSuffix(entry.Name(), ".json")
		stem := strings.TrimSuffix(name, filepath.Ext(name))
		shadowed := func(other os.DirEntry) bool {
			return other.Name() == strings.Replace(entry.Name(), name, stem+".tofu", 1)
		}
		if ext := filepath.Ext(name); entry.IsDir() || strings.HasPrefix(name, ".") || ext != ".tf" && (ext != ".tofu" || !l.OpenTofu) ||
			l.OpenTofu && ext == ".tf" && slices.ContainsFunc(entries, shadowed) {
			continue
		}
		file, err := l.readFile(folder, filepath.Join(dir, entry.Name()), isJSON, stem == "override" || strings.HasSuffix(stem, "_override"))
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	if files == nil {
		return nil, errNoSource
	}
	l.folders[dir] = files
	return files, nil
}

// readFile takes a JSON file or an override only if all it sets is the terraform block, as for a backend.
func (l *loader) readFile(folder fs.FS, name string, isJSON, isOverride bool) (sourceFile, error) {
	file := sourceFile{name: filepath.ToSlash(name), body: &hclsyntax.Body{}}
	content, err := ReadRegular(folder, filepath.Base(name), MaxFileBytes)
	if l.bytes += len(content); err != nil {
		return file, err
	}
	if l.bytes > MaxSourceBytes {
		return file, fmt.Errorf("the configuration is larger than the limit of %d MiB", MaxSourceBytes>>20)
	}
	if isJSON {
		var blocks map[string]json.RawMessage
		err := json.Unmarshal(content, &blocks)
		if delete(blocks, "terraform"); err != nil || len(blocks) > 0 {
			return file, fmt.Errorf("%s is written in JSON, which is not evaluated", name)
		}
		return file, nil
	}
	if err := checkComplexity(content); err != nil {
		return file, fmt.Errorf("%s: %w", name, err)
	}
	parsed, problems := hclsyntax.ParseConfig(content, name, hcl.InitialPos)
	body, ok := parsed.Body.(*hclsyntax.Body)
	if problems.HasErrors() || !ok {
		// The parser's own words might quote a sensitive value.
		return file, fmt.Errorf("%s is not valid HCL at line %d", name, cmp.Or(problems[0].Subject, &hcl.Range{}).Start.Line)
	}
	if isOverride && slices.ContainsFunc(body.Blocks, func(block *hclsyntax.Block) bool { return block.Type != "terraform" }) {
		return file, fmt.Errorf("%s overrides other files, which is not evaluated", name)
	}
	file.body = body
	return file, nil
}
