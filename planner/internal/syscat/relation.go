package syscat

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

// row has values by column name. A column left out takes its default.
type row map[string]types.Value

// relation is a catalog table.
type relation struct {
	table    *catalog.Table
	defaults exec.Row
	fill     func(db *database, add func(row))
}

// defineTable adds a table to pg_catalog. Each column is "name type", perhaps
// followed by "= default"; booleans and numbers otherwise default to zero, and the rest to NULL.
// The table can be looked up by any column of type oid or name.
func defineTable(oid, rowType catalog.OID, name, columns string, fill func(db *database, add func(row))) *catalog.Table {
	r := &relation{table: &catalog.Table{Header: catalog.Header{OID: oid, Name: name, Parent: catalog.PgCatalog}, RowTypeOID: rowType}, fill: fill}
	virtual := &exec.Virtual{
		Rows:    func(env *types.Env) ([]exec.Row, error) { return databaseOf(env).contents(r).rows, nil },
		Lookups: map[string]func(*types.Env, types.Value) ([]exec.Row, error){},
	}
	for i, spec := range strings.FieldsFunc(columns, func(r rune) bool { return r == ',' }) {
		spec, literal, hasDefault := strings.Cut(strings.TrimSpace(spec), " = ")
		c, _ := parseColumn(spec)
		r.table.Columns = append(r.table.Columns, c)
		r.defaults = append(r.defaults, defaultOf(c.Type, literal, hasDefault))
		if c.Type == types.Oid || c.Type == types.Name {
			virtual.Lookups[c.Name] = func(env *types.Env, v types.Value) ([]exec.Row, error) {
				return databaseOf(env).contents(r).lookup(i, c.Type, v), nil
			}
		}
	}
	exec.DefineVirtual(catalog.DefineSystem(r.table), virtual)
	return r.table
}

// parseColumn reads a name and a type, and returns what follows them.
func parseColumn(spec string) (c *catalog.Column, rest string) {
	name, rest, _ := strings.Cut(strings.TrimSpace(spec), " ")
	typeName, rest, _ := strings.Cut(strings.TrimSpace(rest), " ")
	if elem, ok := strings.CutSuffix(typeName, "[]"); ok {
		typeName = "_" + elem
	}
	t := types.ByName(typeName)
	if t == nil {
		panic("syscat: no type for column " + spec)
	}
	return &catalog.Column{Name: name, Typed: catalog.TypeOf(t, types.NoMod)}, strings.TrimSpace(rest)
}

func defaultOf(t *types.Type, literal string, given bool) types.Value {
	if !given && (t.Len < 0 || t.Len > 4 && t != types.Int8) {
		return types.Null
	} else if !given {
		return types.NewInt(0)
	}
	v, err := t.Parse(types.NewEnv(), literal, types.NoMod)
	if err != nil {
		panic("syscat: " + err.Error())
	}
	return v
}

// nextViewOID numbers the views, whose OIDs are not fixed in PostgreSQL either.
var nextViewOID catalog.OID = 14000

// defineView adds a view. Columns are separated by semicolons or newlines, and each is a name, a
// type and an expression. With no expression it is NULL.
func defineView(schema catalog.OID, name, columns, from string) *catalog.Table {
	nextViewOID += 2
	view := &catalog.Table{Header: catalog.Header{OID: nextViewOID, Name: name, Parent: schema}, RowTypeOID: nextViewOID + 1}
	var targets []string
	for spec := range strings.FieldsFuncSeq(columns, func(r rune) bool { return r == ';' || r == '\n' }) {
		if strings.TrimSpace(spec) == "" {
			continue
		}
		c, expr := parseColumn(spec)
		if expr == "" {
			expr = "NULL"
		}
		view.Columns = append(view.Columns, c)
		targets = append(targets, fmt.Sprintf(`(%s)::pg_catalog."%s" AS "%s"`, expr, c.Type.Name, c.Name))
	}
	view.Query = &catalog.Expr{SQL: "SELECT " + strings.Join(targets, ", ") + " " + from}
	return catalog.DefineSystem(view)
}

// contents are the rows of a relation in one database, with the indexes that have been asked for.
type contents struct {
	once sync.Once
	rows []exec.Row

	mu      sync.Mutex
	indexes map[int]map[uint64][]exec.Row
}

func (db *database) contents(r *relation) *contents {
	entry, _ := db.relations.LoadOrStore(r, new(contents))
	c := entry.(*contents)
	c.once.Do(func() {
		if r.fill != nil {
			r.fill(db, func(values row) { c.rows = append(c.rows, r.arrange(values)) })
		}
	})
	return c
}

func (r *relation) arrange(values row) exec.Row {
	arranged, found := slices.Clone(r.defaults), 0
	for i, c := range r.table.Columns {
		if v, ok := values[c.Name]; ok {
			arranged[i], found = v, found+1
		}
	}
	if found != len(values) {
		panic("syscat: a row names a column that " + r.table.Name + " lacks")
	}
	return arranged
}

// lookup returns the rows whose column hashes as v does.
func (c *contents) lookup(column int, t *types.Type, v types.Value) []exec.Row {
	c.mu.Lock()
	defer c.mu.Unlock()
	index := c.indexes[column]
	if index == nil {
		index = map[uint64][]exec.Row{}
		for _, r := range c.rows {
			h := t.Hash(0, r[column])
			index[h] = append(index[h], r)
		}
		if c.indexes == nil {
			c.indexes = map[int]map[uint64][]exec.Row{}
		}
		c.indexes[column] = index
	}
	return index[t.Hash(0, v)]
}

// Short names for making values.
var (
	oid     = types.NewOID
	text    = types.NewText
	boolean = types.NewBool
)

func integer[T int | int16 | int32 | int64](n T) types.Value { return types.NewInt(int64(n)) }

// letter returns the "char" that a string begins with.
func letter[T ~string](s T) types.Value { return types.NewInt(int64((s + "\x00")[0])) }

// orNull is text, except that an empty string is NULL.
func orNull(s string) types.Value {
	if s == "" {
		return types.Null
	}
	return text(s)
}

func mapped[T any](items []T, convert func(T) types.Value) []types.Value {
	values := make([]types.Value, len(items))
	for i, item := range items {
		values[i] = convert(item)
	}
	return values
}

// list returns an array, which is NULL if it would be empty.
func list[T any](items []T, convert func(T) types.Value) types.Value {
	if len(items) == 0 {
		return types.Null
	}
	return types.NewList(mapped(items, convert))
}

func either[T any](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}
