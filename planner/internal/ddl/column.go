package ddl

import (
	"fmt"
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

const maxColumns = 1600

var serialTypes = map[string]*types.Type{
	"smallserial": types.Int2, "serial2": types.Int2, "serial": types.Int4, "serial4": types.Int4, "bigserial": types.Int8, "serial8": types.Int8,
}

// nativeTypes are Spanner's own spellings. A type of the user's with such a name comes first.
var nativeTypes = map[string]*types.Type{
	"int64": types.Int8, "float64": types.Float8, "float32": types.Float4, "string": types.Text, "bytes": types.Bytea,
}

// columnSpec is what a column's definition says that must wait until its table is stored.
type columnSpec struct {
	id                           catalog.ColumnID
	serial                       bool
	initial, generated, identity *pg.Constraint
	// constraints have been made to look like the table's.
	constraints []*pg.Constraint
}

func checkColumnName(t *catalog.Table, name string) error {
	if t.Column(name) != nil {
		return sqlerr.New(sqlerr.DuplicateColumn, `column "%s" of relation "%s" already exists`, name, t.Name)
	}
	if t.Kind != catalog.View && t.Kind != catalog.Composite && slices.Contains(systemColumns, name) {
		return sqlerr.New(sqlerr.DuplicateColumn, `column name "%s" conflicts with a system column name`, name)
	}
	return nil
}

// appendColumn gives a column the next ID, and puts it before any that is hidden.
func appendColumn(t *catalog.Table, column *catalog.Column) error {
	if err := checkColumnName(t, column.Name); err != nil {
		return err
	}
	if t.LastColumn >= maxColumns {
		return sqlerr.New(sqlerr.TooManyColumns, "tables can have at most %d columns", maxColumns)
	}
	if err := checkColumnType(t, column.Name, column.Type); err != nil {
		return err
	}
	t.LastColumn++
	column.ID = t.LastColumn
	t.Columns = slices.Insert(t.Columns, len(t.Visible()), column)
	return nil
}

func checkColumnType(t *catalog.Table, name string, of *types.Type) error {
	switch of = of.Base(); {
	case of.Kind == types.KindPseudo:
		return sqlerr.New(sqlerr.InvalidTableDefinition, `column "%s" has pseudo-type %s`, name, of)
	case of.OID == t.RowTypeOID:
		return sqlerr.New(sqlerr.InvalidTableDefinition, "composite type %s cannot be made a member of itself", of)
	case of.Elem != nil:
		return checkColumnType(t, name, of.Elem)
	}
	for _, field := range of.Fields {
		if err := checkColumnType(t, name, field.Type); err != nil {
			return err
		}
	}
	return nil
}

// typed resolves a type with an optional COLLATE clause.
func (c *command) typed(name *pg.TypeName, collate *pg.CollateClause) (catalog.Typed, error) {
	t, mod, err := c.resolver().TypeName(name)
	if err != nil {
		return catalog.Typed{}, err
	}
	return collated(catalog.TypeOf(t, mod), collate.GetCollname())
}

func collated(t catalog.Typed, collation []*pg.Node) (_ catalog.Typed, err error) {
	if collation == nil {
		return t, nil
	}
	if !t.Type.Collatable() {
		return t, sqlerr.New(sqlerr.DatatypeMismatch, "collations are not supported by type %s", t.Type)
	}
	t.Collation = collation[len(collation)-1].GetString_().Sval
	t.Type, err = t.Type.Collate(t.Collation)
	return t, err
}

// readColumn adds a column to t, and returns the rest of its definition.
func (c *command) readColumn(t *catalog.Table, n *pg.ColumnDef) (spec *columnSpec, err error) {
	if n.StorageName != "" {
		// The grammar is PostgreSQL 17's, which has this option.
		return nil, sqlerr.Syntax(`syntax error at or near "STORAGE"`)
	}
	spec = &columnSpec{}
	column := &catalog.Column{Name: n.Colname}
	if n.TypeName == nil { // the options of a column of CREATE TABLE OF
		column, err = columnOf(t, n.Colname)
	} else if column.Typed, err = c.columnType(n, spec); err == nil {
		err = appendColumn(t, column)
	}
	if err != nil {
		return nil, err
	}
	spec.id = column.ID
	return spec, spec.readConstraints(t, column, n.Constraints)
}

func (c *command) columnType(n *pg.ColumnDef, spec *columnSpec) (catalog.Typed, error) {
	var name string
	if names := parser.Names(n.TypeName.Names); len(names) == 1 {
		name = names[0]
	}
	switch {
	case n.TypeName.Setof:
		return catalog.Typed{}, sqlerr.New(sqlerr.InvalidTableDefinition, `column "%s" cannot be declared SETOF`, n.Colname)
	case serialTypes[name] != nil && n.TypeName.ArrayBounds != nil:
		return catalog.Typed{}, sqlerr.Unsupported("an array of serial").At(n.TypeName.Location)
	case serialTypes[name] != nil:
		spec.serial = true
		return c.typed(respelled(n.TypeName, serialTypes[name]), n.CollClause)
	case nativeTypes[name] != nil && c.resolver().FindType("", name) == nil:
		return c.nativeType(n, nativeTypes[name], spec)
	}
	return c.typed(n.TypeName, n.CollClause)
}

func respelled(n *pg.TypeName, t *types.Type) *pg.TypeName {
	n = parser.Clone(n)
	n.Names = []*pg.Node{pg.MakeStrNode("pg_catalog"), pg.MakeStrNode(t.Name)}
	return n
}

// nativeType makes STRING(n) a varchar, and BYTES(n) a bytea with a check of its length.
func (c *command) nativeType(n *pg.ColumnDef, t *types.Type, spec *columnSpec) (catalog.Typed, error) {
	name := respelled(n.TypeName, t)
	if len(name.Typmods) == 1 && (t == types.Text || t == types.Bytea) {
		length, _ := parser.Constant(name.Typmods[0])
		limit, err := strconv.Atoi(length)
		switch {
		case slices.Equal(parser.Names(name.Typmods[0].GetColumnRef().GetFields()), []string{"max"}):
			name.Typmods = nil
		case t == types.Text:
			name = respelled(name, types.Varchar)
		case err == nil && limit > 0:
			check, err := parser.ParseExpr(fmt.Sprintf("octet_length(%s) <= %d", types.QuoteIdent(n.Colname), limit))
			if err != nil {
				return catalog.Typed{}, err
			}
			name.Typmods, spec.constraints = nil, []*pg.Constraint{{Contype: pg.ConstrType_CONSTR_CHECK, RawExpr: check}}
		}
	}
	return c.typed(name, n.CollClause)
}

func (spec *columnSpec) readConstraints(t *catalog.Table, column *catalog.Column, nodes []*pg.Node) error {
	conflict := func(what string, k *pg.Constraint) error {
		return sqlerr.Syntax(`%s for column "%s" of table "%s"`, what, column.Name, t.Name).At(k.Location)
	}
	var (
		last     *pg.Constraint
		nullable *pg.Constraint
	)
	column.NotNull = spec.serial
	for _, node := range nodes {
		k := parser.Clone(node.GetConstraint())
		self := []*pg.Node{pg.MakeStrNode(column.Name)}
		switch k.Contype {
		case pg.ConstrType_CONSTR_NULL:
			nullable = k
		case pg.ConstrType_CONSTR_NOTNULL:
			column.NotNull = true
		case pg.ConstrType_CONSTR_DEFAULT, pg.ConstrType_CONSTR_GENERATED, pg.ConstrType_CONSTR_IDENTITY:
			if spec.serial || spec.initial != nil || spec.generated != nil || spec.identity != nil {
				return conflict("more than one default, identity or generation expression specified", k)
			}
			spec.setSource(k)
			column.NotNull = column.NotNull || spec.identity != nil
		case pg.ConstrType_CONSTR_PRIMARY, pg.ConstrType_CONSTR_UNIQUE:
			k.Keys, spec.constraints = self, append(spec.constraints, k)
		case pg.ConstrType_CONSTR_FOREIGN:
			k.FkAttrs, spec.constraints = self, append(spec.constraints, k)
		case pg.ConstrType_CONSTR_CHECK:
			spec.constraints = append(spec.constraints, k)
		default:
			if err := applyAttribute(last, k); err != nil {
				return err
			}
			continue
		}
		last = k
	}
	if nullable != nil && column.NotNull {
		return conflict("conflicting NULL/NOT NULL declarations", nullable)
	}
	return nil
}

func (spec *columnSpec) setSource(k *pg.Constraint) {
	switch k.Contype {
	case pg.ConstrType_CONSTR_DEFAULT:
		spec.initial = k
	case pg.ConstrType_CONSTR_GENERATED:
		spec.generated = k
	default:
		spec.identity = k
	}
}

// applyAttribute applies DEFERRABLE or INITIALLY to the constraint before it.
func applyAttribute(k, attribute *pg.Constraint) error {
	if k.GetKeys() == nil && k.GetFkAttrs() == nil {
		return sqlerr.Syntax("misplaced DEFERRABLE or INITIALLY clause").At(attribute.Location)
	}
	switch attribute.Contype {
	case pg.ConstrType_CONSTR_ATTR_DEFERRABLE:
		k.Deferrable = true
	case pg.ConstrType_CONSTR_ATTR_DEFERRED:
		k.Deferrable, k.Initdeferred = true, true
	case pg.ConstrType_CONSTR_ATTR_NOT_DEFERRABLE:
		if k.Initdeferred {
			return sqlerr.Syntax("constraint declared INITIALLY DEFERRED must be DEFERRABLE").At(attribute.Location)
		}
	}
	return nil
}

// completeColumn gives a stored column its default, its sequence or its expression.
func (a *alteration) completeColumn(spec *columnSpec) error {
	switch {
	case spec.serial:
		return a.addSerial(spec.id)
	case spec.identity != nil:
		return a.addIdentity(spec.id, spec.identity)
	case spec.initial == nil && spec.generated == nil:
		return nil
	}
	return a.edit(func(t *catalog.Table) (err error) {
		column := t.ColumnByID(spec.id)
		if spec.initial != nil {
			column.Default, err = a.defineDefault(spec.initial.RawExpr, column.Name, column.Typed)
			return err
		}
		if readsWholeRow(t, spec.generated.RawExpr) {
			return sqlerr.New(sqlerr.InvalidObjectDefinition, "cannot use whole-row variable in column generation expression")
		}
		site := bind.Site{Clause: bind.InGenerated, Table: t, As: column.Type, Mod: column.Mod, Column: column.Name}
		e, bound, err := a.define(spec.generated.RawExpr, site)
		if column.Generated = e; err == nil && bound.Volatility != builtin.Immutable {
			return sqlerr.New(sqlerr.InvalidObjectDefinition, "generation expression is not immutable")
		}
		return err
	})
}

func (a *alteration) checkGenerated() error {
	t := a.current()
	for _, column := range t.Columns {
		for _, id := range columnsIn(t, column.Generated) {
			if used := t.ColumnByID(id); used.Generated != nil {
				return sqlerr.New(sqlerr.InvalidObjectDefinition, `cannot use generated column "%s" in column generation expression`, used.Name)
			}
		}
	}
	return nil
}
