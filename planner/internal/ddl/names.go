package ddl

import (
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// rangeVar returns a dotted name as the parser gives the name of a relation.
func (c *command) rangeVar(names []*pg.Node) (*pg.RangeVar, error) {
	schema, name, err := c.resolver().Split(parser.Names(names))
	return &pg.RangeVar{Schemaname: schema, Relname: name, Location: -1}, err
}

// creationSchema returns the schema that a new object goes into. A temporary one is made when first needed.
func (c *command) creationSchema(v *pg.RangeVar) (*catalog.Schema, error) {
	r, name := c.resolver(), v.Schemaname
	if v.Catalogname != "" {
		if _, _, err := r.Split([]string{v.Catalogname, name, v.Relname}); err != nil {
			return nil, err
		}
	}
	if name == "" && v.Relpersistence == "t" {
		name = "pg_temp"
	} else if name == "" {
		i := slices.IndexFunc(r.SearchPath, func(s string) bool {
			_, err := r.UsableSchema(s)
			return s == "pg_temp" || err == nil
		})
		if i < 0 {
			return nil, sqlerr.New(sqlerr.InvalidSchemaName, "no schema has been selected to create in").At(v.Location)
		}
		name = r.SearchPath[i]
	}
	if name == "pg_temp" || name == r.TempSchema {
		if err := c.CheckUnrestricted("create temporary objects"); err != nil {
			return nil, err
		}
	}
	if name == "pg_temp" && !c.Authority().Has(c.currentDatabase(), catalog.PrivTemporary) {
		return nil, errDenied(`permission denied to create temporary tables in database "%s"`, c.currentDatabase().Name)
	}
	if name == "pg_temp" && r.FindSchema(name) == nil {
		// It belongs to the session, whichever roles that acts as.
		h := catalog.Header{Name: r.TempSchema, Parent: r.Database, Owner: catalog.PostgresRole}
		if err := c.assign(&h.OID); err != nil {
			return nil, err
		}
		c.UseTemp()
		if err := c.put(&catalog.Schema{Header: h, TempNode: c.Context().DB.Node()}); err != nil {
			return nil, err
		}
	}
	s, err := c.resolver().Schema(name)
	switch {
	case err != nil:
		return nil, sqlerr.At(err, v.Location)
	case catalog.IsSystem(s.OID):
		return nil, sqlerr.New(sqlerr.InsufficientPrivilege, `permission denied to create "%s.%s"`, s.Name, v.Relname)
	case s.TempNode != 0 && s.Name != r.TempSchema:
		return nil, sqlerr.New(sqlerr.InvalidTableDefinition, "cannot create relations in temporary schemas of other sessions").At(v.Location)
	case s.TempNode == 0 && v.Relpersistence == "t":
		return nil, sqlerr.New(sqlerr.InvalidTableDefinition, "cannot create temporary relation in non-temporary schema").At(v.Location)
	case s.TempNode != 0 && v.Relpersistence == "u":
		return nil, sqlerr.New(sqlerr.InvalidTableDefinition, "only temporary relations may be created in temporary schemas").At(v.Location)
	case s.TempNode == 0 && !c.Authority().Has(s, catalog.PrivCreate):
		return nil, catalog.Denied(s).At(v.Location)
	}
	r.Use(s)
	return s, nil
}

func (c *command) taken(schema catalog.OID, class catalog.Class, name string) bool {
	return c.resolver().Lookup(schema, class, name) != 0
}

func (c *command) checkRelationName(schema catalog.OID, name string) error {
	if c.taken(schema, catalog.RelationName, name) {
		return sqlerr.New(sqlerr.DuplicateTable, `relation "%s" already exists`, name)
	}
	return nil
}

func (c *command) checkTypeName(schema catalog.OID, name string) error {
	if c.taken(schema, catalog.TypeName, name) {
		return sqlerr.New(sqlerr.DuplicateObject, `type "%s" already exists`, name)
	}
	return nil
}

// newRelation returns a relation that has its names and nothing else. It is not yet stored.
func (c *command) newRelation(v *pg.RangeVar, kind catalog.Kind) (*catalog.Table, error) {
	s, err := c.creationSchema(v)
	if err != nil {
		return nil, err
	}
	if kind != catalog.Composite {
		if err := c.checkRelationName(s.OID, v.Relname); err != nil {
			return nil, err
		}
	}
	if err := c.checkTypeName(s.OID, v.Relname); err != nil {
		return nil, err
	}
	if err := c.checkRelationName(s.OID, v.Relname); err != nil {
		return nil, err
	}
	t := &catalog.Table{Kind: kind, Temporary: s.TempNode != 0, Unlogged: v.Relpersistence == "u"}
	if t.Header, err = c.header(s.OID, v.Relname); err == nil && kind != catalog.SequenceKind {
		err = c.assign(&t.ArrayOID, &t.RowTypeOID)
	}
	return t, err
}

// chooseName joins the parts of a generated name, shortening the longer until it
// fits, and numbers the label until the name is free.
func chooseName(table string, columns []string, label string, taken func(string) bool) string {
	for n := 0; ; n++ {
		first, second, suffix := table, strings.Join(columns, "_"), "_"+label
		if n > 0 {
			suffix += strconv.Itoa(n)
		}
		room := parser.MaxNameLen - len(suffix) - min(len(second), 1)
		a, b := len(first), len(second)
		for a+b > room {
			if a > b {
				a--
			} else {
				b--
			}
		}
		name := parser.Clip(first, a)
		if second != "" {
			name += "_" + parser.Clip(second, b)
		}
		if !taken(name + suffix) {
			return name + suffix
		}
	}
}

// chooseRelationName names an index or a sequence after its table.
func (c *command) chooseRelationName(t *catalog.Table, columns []string, label string) string {
	return chooseName(t.Name, columns, label, func(name string) bool {
		return c.taken(t.Parent, catalog.RelationName, name) || t.Constraint(name) != nil
	})
}
