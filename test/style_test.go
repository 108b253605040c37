package test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
)

// The head of an if or a switch may declare what it tests. Any other statement is easily overlooked
// there, and belongs on a line of its own.
func TestHeadsOnlyDeclare(t *testing.T) {
	files := token.NewFileSet()
	for _, path := range goFiles(t) {
		file, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
		lab.Check(t, err)
		for node := range ast.Preorder(file) {
			if head := headOf(node); head != nil && !isDeclaration(head) {
				t.Errorf("%s: put this statement before the if or the switch", files.Position(head.Pos()))
			}
		}
	}
}

func TestEveryInternalFolderHasARuleForItsImports(t *testing.T) {
	config := lab.ReadFile(t, lab.Root(t), ".golangci.yml")
	entries, err := os.ReadDir(filepath.Join(lab.Root(t), "internal"))
	lab.Check(t, err)
	for _, entry := range entries {
		files := `files: ["${base-path}/internal/` + entry.Name() + `/**"]`
		if entry.IsDir() && !strings.Contains(config, files) {
			t.Errorf("internal/%s: .golangci.yml has no rule of depguard with %s", entry.Name(), files)
		}
	}
}

// goFiles lists the source of all the repository's modules, whatever its build tags.
func goFiles(t *testing.T) []string {
	t.Helper()
	root := lab.Root(t)
	var paths []string
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() && path != root && holdsNoSource(entry.Name()) {
			return filepath.SkipDir
		}
		if filepath.Ext(path) == ".go" {
			paths = append(paths, path)
		}
		return nil
	})
	lab.Check(t, err)
	return paths
}

func holdsNoSource(folder string) bool {
	return strings.HasPrefix(folder, ".") || slices.Contains([]string{"bin", "state", "testdata", "vendor"}, folder)
}

// headOf returns the statement before the semicolon of an if or a switch, or nil.
func headOf(node ast.Node) ast.Stmt {
	switch statement := node.(type) {
	case *ast.IfStmt:
		return statement.Init
	case *ast.SwitchStmt:
		return statement.Init
	case *ast.TypeSwitchStmt:
		return statement.Init
	}
	return nil
}

func isDeclaration(statement ast.Stmt) bool {
	assignment, ok := statement.(*ast.AssignStmt)
	return ok && assignment.Tok == token.DEFINE
}
