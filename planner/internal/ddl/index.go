package ddl

import (
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

const maxIndexColumns = 32

// isBuilt reports whether an index holds data. A hash index is an ordered one, which does all that it would.
func isBuilt(ix *catalog.Index) bool { return ix.Method == "" || ix.Method == "hash" }

func (c *command) createIndex(n *pg.IndexStmt) error {
	if n.Concurrent {
		if err := c.RefuseInBlock("CREATE INDEX CONCURRENTLY"); err != nil {
			return err
		}
	}
	t, err := c.relation(n.Relation, catalog.Ordinary, catalog.MaterializedView)
	if err != nil {
		return err
	}
	if err := c.checkIdle(t, "CREATE INDEX"); err != nil {
		return err
	}
	ix, err := c.readIndex(t, n)
	if err != nil {
		return err
	}
	if own := c.p.Own; own != nil {
		if err := c.interleaveIndex(ix, own.Interleave); err != nil {
			return err
		}
	}
	if err := c.checkRelationName(t.Parent, n.Idxname); err != nil {
		return c.skip(n.IfNotExists, err)
	}
	if !isBuilt(ix) {
		c.notice("Meridian has no %s indexes: this one is recorded, but will not speed up any query", ix.Method)
	}
	ix.Building = n.Concurrent && isBuilt(ix)
	if err := c.alter(t, func(a *alteration) error { return a.addIndex(ix, nil) }); err != nil {
		return err
	}
	if ix.Building {
		c.later = (&backfill{Session: c.Session, table: t.OID, index: ix.OID}).run
	}
	return nil
}

func (c *command) readIndex(t *catalog.Table, n *pg.IndexStmt) (ix *catalog.Index, err error) {
	ix = &catalog.Index{Name: n.Idxname, Unique: n.Unique, NullsNotDistinct: n.NullsNotDistinct}
	switch n.AccessMethod {
	case "btree":
	case "hash", "gin", "brin", "gist", "spgist":
		if ix.Method = n.AccessMethod; n.Unique || ix.Method == "hash" && len(n.IndexParams) > 1 {
			return nil, sqlerr.New(sqlerr.FeatureNotSupported, `access method "%s" does not support this unique or multicolumn index`, ix.Method)
		}
	default:
		return nil, sqlerr.New(sqlerr.UndefinedObject, `access method "%s" does not exist`, n.AccessMethod)
	}
	if n.WhereClause != nil {
		if ix.Where, _, err = c.defineImmutable(n.WhereClause, bind.Site{Clause: bind.InIndexPredicate, Table: t}); err != nil {
			return nil, err
		}
	}
	for _, param := range n.IndexParams {
		key, err := c.readIndexKey(t, param.GetIndexElem())
		if err != nil {
			return nil, err
		}
		ix.Keys = append(ix.Keys, key)
	}
	for _, param := range n.IndexIncludingParams {
		key, err := c.readIndexKey(t, param.GetIndexElem())
		if err != nil {
			return nil, err
		}
		if key.Expr != nil || key.Desc || key.NullsFirst || key.OpClass != "" {
			return nil, sqlerr.Unsupported("an expression or an option in an included column")
		}
		ix.Include = append(ix.Include, key.Column)
	}
	if ix.Options, err = setParameters(nil, n.Options, indexParameters); err != nil {
		return nil, err
	}
	return ix, checkTablespace(n.TableSpace)
}

func (c *command) defineImmutable(node *pg.Node, site bind.Site) (*catalog.Expr, *query.Expression, error) {
	if readsWholeRow(site.Table, node) {
		return nil, nil, sqlerr.Unsupported("a whole row in %s", site.Clause)
	}
	e, bound, err := c.define(node, site)
	if err == nil && bound.Volatility != builtin.Immutable {
		err = sqlerr.New(sqlerr.InvalidObjectDefinition, "functions in %s must be marked IMMUTABLE", site.Clause)
	}
	return e, bound, err
}

func (c *command) readIndexKey(t *catalog.Table, n *pg.IndexElem) (key *catalog.IndexKey, err error) {
	key = &catalog.IndexKey{Desc: n.Ordering == pg.SortByDir_SORTBY_DESC}
	key.NullsFirst = n.NullsOrdering == pg.SortByNulls_SORTBY_NULLS_FIRST || key.Desc && n.NullsOrdering != pg.SortByNulls_SORTBY_NULLS_LAST
	name, expr, collation := n.Name, n.Expr, n.Collation
	if clause := expr.GetCollateClause(); clause != nil && collation == nil {
		expr, collation = clause.Arg, clause.Collname
	}
	if fields := parser.Names(expr.GetColumnRef().GetFields()); len(fields) == 1 && t.Column(fields[0]) != nil {
		name = fields[0]
	}
	if name != "" {
		column, err := columnOf(t, name)
		if err != nil {
			return nil, err
		}
		key.Column, key.Typed = column.ID, column.Typed
	} else {
		e, bound, err := c.defineImmutable(expr, bind.Site{Clause: bind.InIndex, Table: t})
		if err != nil {
			return nil, err
		}
		key.Expr, key.Typed = e, keyTypeOf(bound)
		if err := checkColumnType(&catalog.Table{}, "expr", bound.Type); err != nil {
			return nil, err
		}
	}
	if n.Opclass != nil {
		key.OpClass = n.Opclass[len(n.Opclass)-1].GetString_().Sval
	}
	if n.Opclassopts != nil {
		return nil, sqlerr.Unsupported("a parameter of an operator class")
	}
	key.Typed, err = collated(key.Typed, collation)
	return key, err
}

// keyTypeOf returns the type of an expression as a key, which sorts by code point unless the index names a collation.
func keyTypeOf(e *query.Expression) catalog.Typed {
	if e.Type.Collation != "" {
		return catalog.TypeOf(e.Type.Over, e.Mod)
	}
	return catalog.TypeOf(e.Type, e.Mod)
}

// indexColumnNames returns the words that an index is named after.
func indexColumnNames(t *catalog.Table, ix *catalog.Index) (names []string) {
	add := func(name string) {
		unique := name
		for n := 1; slices.Contains(names, unique); n++ {
			unique = name + strconv.Itoa(n)
		}
		names = append(names, unique)
	}
	for _, key := range ix.Keys {
		if key.Expr == nil {
			add(t.ColumnByID(key.Column).Name)
		} else if tree, _ := key.Expr.Tree(); query.ColumnName(tree) != "?column?" {
			add(query.ColumnName(tree))
		} else {
			add("expr")
		}
	}
	for _, name := range columnNames(t, ix.Include) {
		add(name)
	}
	return names
}

// addIndex adds a new index, and the constraint that it enforces if k is not nil.
func (a *alteration) addIndex(ix *catalog.Index, k *catalog.Constraint) error {
	switch t := a.current(); {
	case ix.Name != "":
	case k == nil:
		ix.Name = a.chooseRelationName(t, indexColumnNames(t, ix), "idx")
	case k.Kind == catalog.PrimaryKey:
		ix.Name = a.chooseRelationName(t, nil, "pkey")
	default:
		ix.Name = a.chooseRelationName(t, indexColumnNames(t, ix), "key")
	}
	if err := a.assign(&ix.OID); err != nil {
		return err
	}
	return a.install(ix, k)
}

func checkIndexable(ix *catalog.Index) error {
	if len(ix.Keys)+len(ix.Include) > maxIndexColumns {
		return sqlerr.New(sqlerr.TooManyColumns, "cannot use more than %d columns in an index", maxIndexColumns)
	}
	for _, key := range ix.Keys {
		if err := checkOpClass(ix, key); err != nil {
			return err
		}
	}
	return nil
}

func (a *alteration) install(ix *catalog.Index, k *catalog.Constraint) error {
	if err := checkIndexable(ix); err != nil {
		return err
	}
	return a.edit(func(t *catalog.Table) error {
		primary := k != nil && k.Kind == catalog.PrimaryKey
		if primary && t.PrimaryKey() != nil {
			return sqlerr.New(sqlerr.InvalidTableDefinition, `multiple primary keys for table "%s" are not allowed`, t.Name)
		}
		if err := a.checkRelationName(t.Parent, ix.Name); err != nil {
			return err
		}
		if k != nil {
			if err := a.enforce(t, ix, k); err != nil {
				return err
			}
		}
		switch {
		case !isBuilt(ix):
			t.Unbuilt = append(t.Unbuilt, ix)
			return nil
		case primary && !ix.Deferrable:
			ix.InterleavedIn = 0
			return a.setKey(t, ix)
		}
		t.Indexes, a.unbuilt = append(t.Indexes, ix), append(a.unbuilt, ix.OID)
		a.place(t)
		return a.giveFamily(ix)
	})
}

// enforce adds the constraint that an index is for.
func (a *alteration) enforce(t *catalog.Table, ix *catalog.Index, k *catalog.Constraint) error {
	if err := checkConstraintName(t, ix.Name); err != nil {
		return err
	}
	k.Name, k.Index = ix.Name, ix.OID
	k.Columns, _ = ix.Columns()
	for _, id := range k.Columns {
		if column := t.ColumnByID(id); k.Kind == catalog.PrimaryKey && !column.NotNull {
			column.NotNull, a.checkNulls = true, true
		}
	}
	t.Constraints = append(t.Constraints, k)
	return a.assign(&k.OID)
}
