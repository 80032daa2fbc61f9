package ddl

import (
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// A dump must restore into PostgreSQL too, so it cannot have an INTERLEAVE clause.
// Instead the catalog shows the clause as the last line of an index's comment
// (the primary key's, for a table), and setting such a comment puts it into effect.

// commentOnIndex sets an index's comment, and interleaves it if the comment says to.
func (c *command) commentOnIndex(t *catalog.Table, oid catalog.OID, comment string) error {
	comment, clause := cutInterleave(comment)
	return c.alter(t, func(a *alteration) error {
		err := a.edit(func(t *catalog.Table) error {
			ix := t.Index(oid)
			if ix.Comment = comment; clause == nil || ix == t.Key {
				return nil
			}
			if !slices.Contains(t.Indexes, ix) {
				return sqlerr.Unsupported("interleaving an index that is not a btree")
			}
			if err := a.interleaveIndex(ix, clause); err != nil {
				return err
			}
			before := ix.Hierarchy
			a.place(t)
			a.rewrite = ix.Hierarchy != before
			return nil
		})
		if err != nil || clause == nil || t.Key == nil || oid != t.Key.OID {
			return err
		}
		return a.interleave(clause)
	})
}

// cutInterleave splits the clause, if there is one, from the end of a comment.
func cutInterleave(comment string) (string, *parser.Interleave) {
	i := strings.LastIndex("\n"+comment, "\n"+catalog.InterleaveMark)
	if i < 0 {
		return comment, nil
	}
	statements, err := parser.Parse("ALTER TABLE t SET " + strings.TrimPrefix(comment[i:], catalog.InterleaveMark))
	if err != nil || len(statements) != 1 || statements[0].Own == nil || statements[0].Own.Interleave == nil {
		return comment, nil
	}
	return comment[:max(i-1, 0)], statements[0].Own.Interleave
}
