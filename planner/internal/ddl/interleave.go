package ddl

import (
	"context"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// checkPrefix checks that an index's keys begin with the bytes of a parent's.
func checkPrefix(name string, ix *catalog.Index, parent *catalog.Table) error {
	refusal := sqlerr.New(sqlerr.InvalidTableDefinition, `cannot interleave "%s" in "%s"`, name, parent.Name)
	switch {
	case parent.HasHiddenKey():
		return refusal.WithDetail(`Table "%s" has no primary key, or a deferrable one.`, parent.Name)
	case len(ix.Keys) < len(parent.Key.Keys):
		return refusal.WithDetail("Its key has fewer columns than the parent's.")
	}
	for i, want := range parent.Key.Keys {
		got := ix.Keys[i]
		textual := func(t *types.Type) bool { return t.Base().Is(types.Text) || t.Base().Is(types.Varchar) }
		switch {
		case !got.Type.Base().Is(want.Type.Base()) && (!textual(got.Type) || !textual(want.Type)):
			return refusal.WithDetail("Key column %d is of type %s, and the parent's is of type %s.", i+1, got.Type, want.Type)
		case got.Desc != want.Desc || got.NullsFirst != want.NullsFirst || !types.SameOrder(got.Type, want.Type):
			return refusal.WithDetail("Key column %d is ordered differently from the parent's.", i+1)
		}
	}
	return nil
}

func (a *alteration) interleave(clause *parser.Interleave) error {
	parent, err := a.relation(clause.Parent, catalog.Ordinary)
	if err != nil {
		return err
	}
	return a.edit(func(t *catalog.Table) error {
		for above := parent; above != nil; above = a.parentOf(above) {
			if above.OID == t.OID {
				return sqlerr.New(sqlerr.InvalidTableDefinition, `cannot interleave "%s" in itself or a descendant`, t.Name)
			}
		}
		switch {
		case t.HasHiddenKey():
			return sqlerr.New(sqlerr.InvalidTableDefinition, `interleaved table "%s" must have a primary key that is not deferrable`, t.Name)
		case t.Temporary != parent.Temporary:
			return sqlerr.New(sqlerr.InvalidTableDefinition, "a temporary table and a permanent one cannot be interleaved")
		}
		if err := checkPrefix(t.Name, t.Key, parent); err != nil {
			return err
		}
		t.Interleave = &catalog.Interleave{Parent: parent.OID, Enforced: clause.Enforced, Cascade: clause.Cascade}
		a.rewrite, a.checkParent = t.Key.Hierarchy != parent.Key.Hierarchy, clause.Enforced
		a.place(t)
		return nil
	})
}

func (c *command) parentOf(t *catalog.Table) *catalog.Table {
	if t.Interleave == nil {
		return nil
	}
	return c.resolver().TableByOID(t.Interleave.Parent)
}

func (c *command) interleaveIndex(ix *catalog.Index, clause *parser.Interleave) error {
	if clause.Enforced || !isBuilt(ix) {
		return sqlerr.Unsupported("INTERLEAVE IN PARENT for an index, or INTERLEAVE IN for one that is not a btree,")
	}
	parent, err := c.relation(clause.Parent, catalog.Ordinary)
	if err != nil {
		return err
	}
	ix.InterleavedIn = parent.OID
	return checkPrefix("the index", ix, parent)
}

// split moves spans once the transaction has committed, since a move waits for every lock on its keys.
func (c *command) split(own *parser.Clauses, points *pg.SelectStmt) error {
	t, ix, err := c.findRelation(own.Alter)
	if err != nil {
		return err
	}
	if ix == nil {
		ix = t.Key
	}
	if ix == nil || !isBuilt(ix) {
		return errNotA(own.Alter.Relname, "table or an ordered index")
	}
	if points.ValuesLists == nil || points.SortClause != nil || points.LimitCount != nil || points.LimitOffset != nil || points.LockingClause != nil {
		return sqlerr.Syntax("SPLIT AT takes a plain list of VALUES")
	}
	// A directory is cut only when it outgrows a group, so a point has at most the columns of the root's key.
	width, root := len(ix.Keys), t
	if ix.InterleavedIn != 0 {
		root = c.table(ix.InterleavedIn)
	}
	if ix == t.Key || ix.InterleavedIn != 0 {
		for root.Interleave != nil {
			root = c.parentOf(root)
		}
		width = len(root.Key.Keys)
	}
	var keys [][]byte
	for _, list := range points.ValuesLists {
		values, err := c.keyPrefix(ix.Keys[:width], list.GetList().Items)
		if err != nil {
			return err
		}
		keys = append(keys, rowcodec.AppendPrefix(nil, t, ix, values))
	}
	slices.SortFunc(keys, slices.Compare)
	caller := c.tx.Advisory
	c.AfterCommit(func(ctx context.Context) (err error) {
		ctx = txn.CalledBy(ctx, caller)
		// From the last point back, no key moves twice.
		for _, key := range slices.Backward(keys) {
			if own.Unsplit {
				err = c.Admin().Unsplit(ctx, key)
			} else {
				err = c.Admin().Split(ctx, rowcodec.Span(t, ix), key)
			}
			if err != nil {
				break
			}
		}
		return err
	})
	return nil
}

// keyPrefix evaluates a split point, or the bound of a range.
func (c *command) keyPrefix(columns []*catalog.IndexKey, exprs []*pg.Node) ([]types.Value, error) {
	if len(exprs) > len(columns) {
		return nil, sqlerr.Invalid("a split point or a bound may have at most %d values", len(columns)).
			WithDetail("It is a prefix of the key, and of the root table's where tables are interleaved.")
	}
	values := make([]types.Value, len(exprs))
	for i, expr := range exprs {
		e, err := query.PrepareExpr(expr, bind.Site{Clause: bind.InExecute, As: columns[i].Type, Mod: types.NoMod}, c.p.Apply(c.options()))
		if err != nil {
			return nil, err
		}
		if values[i], err = e.Eval(c.Context(), nil, c.args.Values); err != nil {
			return nil, err
		}
		if values[i].IsNull() {
			return nil, sqlerr.New(sqlerr.NullValueNotAllowed, "a split point or a bound cannot hold NULL")
		}
	}
	return values, nil
}
