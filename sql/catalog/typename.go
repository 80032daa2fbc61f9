package catalog

import (
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// FindType returns a type, or nil.
func (r *Resolver) FindType(schema, name string) *types.Type {
	if refs := r.pinned(TypeName, schema, name); refs != nil {
		return r.TypeByOID(refs[0].OID)
	}
	for _, s := range r.searched(schema) {
		t := r.typeIn(s, name)
		if element, ok := strings.CutPrefix(name, "_"); t == nil && ok {
			if t = r.typeIn(s, element); t != nil {
				t = t.Array
			}
		}
		if t == nil {
			continue
		}
		if !IsSystem(t.OID) || t.Extension != "" {
			r.record(&Ref{Class: TypeName, Schema: schema, Name: name, OID: t.OID})
		}
		return t
	}
	return nil
}

func (r *Resolver) typeIn(s *Schema, name string) *types.Type {
	if s.OID == SpannerSchema && name == "commit_timestamp" {
		return types.TimestampTZ // any such column can take the pending timestamp
	}
	if t := types.ByName(name); t != nil {
		if t.Extension == "" && s.OID == PgCatalog {
			return t
		}
		if t.Extension != "" {
			if e := Get[*Extension](r.Catalog, r.Lookup(r.Database, ExtensionName, t.Extension)); e != nil && e.InSchema == s.OID {
				return t
			}
		}
	}
	if t := systemByName[NameKey(s.OID, RelationName, name)]; t != nil {
		return t.RowType
	}
	return r.TypeByOID(r.Lookup(s.OID, TypeName, name))
}

// TypeByOID returns any type, or nil.
func (r *Resolver) TypeByOID(oid OID) *types.Type {
	t := r.Catalog.TypeByOID(oid)
	if t != nil && !IsSystem(oid) {
		r.Use(r.Catalog.Whole(oid))
	}
	return t
}

// Domain returns the constraints and the default of a domain, or nil for another type.
func (r *Resolver) Domain(t *types.Type) *Domain {
	if d := Get[*Type](r.Catalog, t.OID); d != nil {
		r.Use(d)
		return d.Domain
	}
	return nil
}

// TypeName resolves a type as written, with its modifier. It leaves Setof to the caller.
func (r *Resolver) TypeName(n *pg.TypeName) (*types.Type, int32, error) {
	t, mod, err := r.typeName(n)
	return t, mod, sqlerr.At(err, n.Location)
}

func (r *Resolver) typeName(n *pg.TypeName) (*types.Type, int32, error) {
	parts := parser.Names(n.Names)
	if n.PctType {
		return r.columnType(parts)
	}
	schema, name, err := r.Split(parts)
	if err != nil {
		return nil, 0, err
	}
	t := r.FindType(schema, name)
	if t == nil {
		return nil, 0, r.missingType(schema, name)
	}
	args, err := modifierArgs(n.Typmods)
	if err != nil {
		return nil, 0, err
	}
	mod, err := t.ParseMod(args)
	if err == nil && len(n.ArrayBounds) > 0 {
		if t.Array == nil {
			return nil, 0, sqlerr.New(sqlerr.UndefinedObject, `type "%s[]" does not exist`, dotted(schema, name))
		}
		t = t.Array
	}
	return t, mod, err
}

func (r *Resolver) missingType(schema, name string) error {
	if types.Refused(name) && (schema == "" || schema == "pg_catalog") {
		return sqlerr.Unsupported("type %s", name)
	}
	if schema != "" {
		if _, err := r.UsableSchema(schema); err != nil {
			return err
		}
	}
	return sqlerr.New(sqlerr.UndefinedObject, `type "%s" does not exist`, dotted(schema, name))
}

// columnType resolves table.column%TYPE.
func (r *Resolver) columnType(parts []string) (*types.Type, int32, error) {
	last := len(parts) - 1
	if last == 0 {
		return nil, 0, sqlerr.Syntax("improper %%TYPE reference (too few dotted names): %s", parts[0])
	}
	schema, name, err := r.Split(parts[:last])
	if err != nil {
		return nil, 0, err
	}
	t, err := r.Table(schema, name)
	if err != nil {
		return nil, 0, err
	}
	c := t.Column(parts[last])
	if c == nil {
		return nil, 0, sqlerr.New(sqlerr.UndefinedColumn, `column "%s" of relation "%s" does not exist`, parts[last], name)
	}
	return c.Type, c.Mod, nil
}

func modifierArgs(nodes []*pg.Node) ([]int32, error) {
	var args []int32
	for _, node := range nodes {
		text, ok := parser.Constant(node)
		if fields := node.GetColumnRef().GetFields(); len(fields) == 1 {
			text, ok = fields[0].GetString_().GetSval(), true
		}
		if !ok {
			return nil, sqlerr.Syntax("type modifiers must be simple constants or identifiers")
		}
		arg, err := strconv.ParseInt(text, 10, 32)
		if err != nil {
			return nil, sqlerr.BadInput("integer", text)
		}
		args = append(args, int32(arg))
	}
	return args, nil
}

// RangeVar is Table for a name in a parse tree.
func (r *Resolver) RangeVar(v *pg.RangeVar) (*Table, error) {
	if v.Catalogname != "" {
		if _, _, err := r.Split([]string{v.Catalogname, v.Schemaname, v.Relname}); err != nil {
			return nil, sqlerr.At(err, v.Location)
		}
	}
	t, err := r.Table(v.Schemaname, v.Relname)
	return t, sqlerr.At(err, v.Location)
}
