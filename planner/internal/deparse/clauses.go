package deparse

import (
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

// Clauses spells what Meridian adds to an index or, for a primary key, to its table.
func Clauses(c *catalog.Catalog, t *catalog.Table, ix *catalog.Index) (clauses []string) {
	if clause := Interleave(c, t, ix); clause != "" {
		clauses = append(clauses, clause)
	}
	if ix != t.Key {
		return clauses
	}
	set := func(oid catalog.OID) string {
		if p := catalog.Get[*catalog.Placement](c, oid); p != nil {
			return "SET PLACEMENT " + types.QuoteIdent(p.Name)
		}
		return "SET PLACEMENT " + catalog.DefaultPlacement
	}
	if t.Placement != 0 {
		clauses = append(clauses, set(t.Placement))
	}
	for _, r := range t.PlacedRanges {
		clauses = append(clauses, set(r.Placement)+" FOR VALUES "+r.Bounds)
	}
	if column := t.PlacementKey(); column != nil {
		clauses = append(clauses, "ALTER COLUMN "+types.QuoteIdent(column.Name)+" SET PLACEMENT KEY")
	}
	if column := t.ExpiresBy(); column != nil {
		clauses = append(clauses, "ADD TTL INTERVAL "+types.QuoteLiteral(column.TTL)+" ON "+types.QuoteIdent(column.Name))
	}
	return clauses
}
