package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"maps"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
)

// maxKey is the longest string whose length fits its first byte.
const maxKey = 31

// schema holds the messages, which are the types with a method kind, and all structs that they contain.
type schema struct {
	messages []string
	structs  map[string][]field

	files    *token.FileSet
	declared map[string]ast.Expr
}

type field struct {
	name, key string
	omitEmpty bool
	shape     *shape
}

// shape is a Go type as msgpack sees it.
type shape struct {
	form    form
	goType  string
	element *shape // of a list or a pointer
}

// form is also the name by which the generated code calls the writer and the reader of a plain value.
type form string

const (
	formInt     form = "Int"
	formBool    form = "Bool"
	formString  form = "String"
	formBytes   form = "Bytes"
	formList    form = "List"
	formPointer form = "Pointer"
	formStruct  form = "Struct"
)

var plainForms = map[string]form{"int64": formInt, "bool": formBool, "string": formString, "[]byte": formBytes}

func readSchema(directory string) (*schema, error) {
	s := &schema{structs: map[string][]field{}, files: token.NewFileSet(), declared: map[string]ast.Expr{}}
	paths, err := filepath.Glob(filepath.Join(directory, "*.go"))
	if err != nil {
		return nil, err
	}
	for _, path := range paths {
		if strings.HasSuffix(path, "_test.go") || filepath.Base(path) == outputFile {
			continue
		}
		file, err := parser.ParseFile(s.files, path, nil, parser.SkipObjectResolution)
		if err != nil {
			return nil, err
		}
		ast.Inspect(file, s.noteDeclaration)
	}
	if len(s.messages) == 0 {
		return nil, fmt.Errorf("no type in %s has a method kind", directory)
	}
	slices.Sort(s.messages)
	for _, name := range s.messages {
		if err := s.addStruct(name); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *schema) noteDeclaration(node ast.Node) (descend bool) {
	switch declaration := node.(type) {
	case *ast.TypeSpec:
		s.declared[declaration.Name.Name] = declaration.Type
	case *ast.FuncDecl:
		if declaration.Recv != nil && declaration.Name.Name == "kind" {
			s.messages = append(s.messages, strings.TrimPrefix(types.ExprString(declaration.Recv.List[0].Type), "*"))
		}
		return false
	}
	return true
}

func (s *schema) structNames() []string { return slices.Sorted(maps.Keys(s.structs)) }

// underlying follows definitions such as "type A B". It returns nil for a type that the package does not spell out.
func (s *schema) underlying(name string) ast.Expr {
	for range len(s.declared) {
		other, named := s.declared[name].(*ast.Ident)
		if !named {
			return s.declared[name]
		}
		name = other.Name
	}
	return nil
}

func (s *schema) addStruct(name string) error {
	if _, added := s.structs[name]; added {
		return nil
	}
	declared, ok := s.underlying(name).(*ast.StructType)
	if !ok {
		return fmt.Errorf("the type %s is not int64, bool, string, a struct of this package, or a slice of or pointer to one", name)
	}
	s.structs[name] = nil // it may contain itself
	for _, source := range declared.Fields.List {
		f, err := s.readField(source)
		if err == nil && slices.ContainsFunc(s.structs[name], func(other field) bool { return other.key == f.key }) {
			err = fmt.Errorf("the key %q is used twice", f.key)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", s.files.Position(source.Pos()), err)
		}
		s.structs[name] = append(s.structs[name], f)
	}
	return nil
}

func (s *schema) readField(source *ast.Field) (field, error) {
	var tag string
	if source.Tag != nil {
		tag = reflect.StructTag(strings.Trim(source.Tag.Value, "`")).Get("msgpack")
	}
	key, option, _ := strings.Cut(tag, ",")
	if len(source.Names) != 1 || key == "" || key == "-" || len(key) > maxKey || option != "" && option != "omitempty" {
		return field{}, fmt.Errorf("a field needs one name, and a msgpack tag with a key of up to %d bytes and no option but omitempty", maxKey)
	}
	shape, err := s.shapeOf(source.Type)
	return field{name: source.Names[0].Name, key: key, omitEmpty: option != "", shape: shape}, err
}

func (s *schema) shapeOf(expression ast.Expr) (*shape, error) {
	goType := types.ExprString(expression)
	if plain, ok := plainForms[goType]; ok {
		return &shape{form: plain, goType: goType}, nil
	}
	if pointer, ok := expression.(*ast.StarExpr); ok {
		element, err := s.shapeOf(pointer.X)
		return &shape{form: formPointer, goType: goType, element: element}, err
	}
	if list, ok := expression.(*ast.ArrayType); ok && list.Len == nil {
		element, err := s.shapeOf(list.Elt)
		return &shape{form: formList, goType: goType, element: element}, err
	}
	return &shape{form: formStruct, goType: goType}, s.addStruct(goType)
}
