package ddl

import (
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// A dump must restore into PostgreSQL too, so it cannot have Meridian's own clauses.
// Instead the catalog shows them as the last lines of an index's comment (the
// primary key's, for a table), and setting such a comment puts them into effect.

// commentOnIndex sets an index's comment, and applies the clauses at its end.
func (c *command) commentOnIndex(t *catalog.Table, oid catalog.OID, comment string) error {
	comment, clauses := cutClauses(comment)
	return c.alter(t, func(a *alteration) error {
		err := a.edit(func(t *catalog.Table) error {
			t.Index(oid).Comment = comment
			return nil
		})
		for _, clause := range clauses {
			if own := clause.Own; err != nil {
				break
			} else if t.Key == nil || oid != t.Key.OID {
				err = a.interleaveExisting(oid, own.Interleave)
			} else if own.TTL == nil || a.current().ExpiresBy() == nil {
				err = a.applyOwn(own, clause.Node.GetSelectStmt())
			}
		}
		return err
	})
}

func (a *alteration) interleaveExisting(oid catalog.OID, clause *parser.Interleave) error {
	return a.edit(func(t *catalog.Table) error {
		ix := t.Index(oid)
		if clause == nil || !slices.Contains(t.Indexes, ix) {
			return sqlerr.Unsupported("placing an index, or interleaving one that is not a btree,")
		}
		if err := a.interleaveIndex(ix, clause); err != nil {
			return err
		}
		before := ix.Hierarchy
		a.place(t)
		a.rewrite = ix.Hierarchy != before
		return nil
	})
}

// cutClauses splits the clauses from the end of a comment, each as an ALTER TABLE.
func cutClauses(comment string) (rest string, clauses []*parser.Statement) {
	for {
		i := strings.LastIndex("\n"+comment, "\n"+catalog.ClauseMark)
		if i < 0 {
			return comment, clauses
		}
		clause := strings.TrimPrefix(comment[i:], catalog.ClauseMark)
		if strings.HasPrefix(clause, "INTERLEAVE") {
			clause = "SET " + clause
		}
		statements, err := parser.Parse("ALTER TABLE t " + clause)
		if err != nil || len(statements) != 1 || statements[0].Own == nil || statements[0].Own.Split || statements[0].Node.GetSelectStmt() == nil {
			return comment, clauses
		}
		comment, clauses = comment[:max(i-1, 0)], slices.Insert(clauses, 0, statements[0])
	}
}
