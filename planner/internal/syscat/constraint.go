package syscat

import (
	"strings"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	defineTable(pgConstraint, 10003, "pg_constraint", `oid oid, conname name, connamespace oid, contype char, condeferrable bool,
		condeferred bool, convalidated bool, conrelid oid, contypid oid, conindid oid, conparentid oid, confrelid oid, confupdtype char = \040,
		confdeltype char = \040, confmatchtype char = \040, conislocal bool = t, coninhcount int4, connoinherit bool, conkey int2[], confkey int2[],
		conpfeqop oid[], conppeqop oid[], conffeqop oid[], confdelsetcols int2[], conexclop oid[], conbin pg_node_tree`,
		func(db *database, add func(row)) {
			for _, t := range db.tables() {
				for _, c := range t.Constraints {
					add(constraintRow(&t.Header, "conrelid", c))
				}
			}
			for t := range db.userTypes() {
				for _, c := range constraintsOf(t) {
					add(constraintRow(&t.Header, "contypid", c))
				}
			}
		})
	defineTable(pgTrigger, 10037, "pg_trigger", `oid oid, tgrelid oid, tgparentid oid, tgname name, tgfoid oid, tgtype int2, tgenabled char,
		tgisinternal bool, tgconstrrelid oid, tgconstrindid oid, tgconstraint oid, tgdeferrable bool, tginitdeferred bool, tgnargs int2,
		tgattr int2vector, tgargs bytea, tgqual pg_node_tree, tgoldtable name, tgnewtable name`, func(db *database, add func(row)) {
		for _, t := range db.tables() {
			for _, tr := range t.Triggers {
				add(triggerRow(t, tr))
			}
		}
	})
}

// constraintsOf returns the constraints of a table or a domain.
func constraintsOf(owner catalog.Object) []*catalog.Constraint {
	switch o := owner.(type) {
	case *catalog.Table:
		return o.Constraints
	case *catalog.Type:
		if o.Domain != nil {
			return o.Domain.Checks
		}
	}
	return nil
}

func constraintRow(owner *catalog.Header, ownerColumn string, c *catalog.Constraint) row {
	r := row{
		"oid": oid(c.OID), "conname": text(c.Name), "connamespace": oid(owner.Parent), "contype": letter(c.Kind), ownerColumn: oid(owner.OID),
		"condeferrable": boolean(c.Deferrable), "condeferred": boolean(c.InitiallyDeferred), "convalidated": boolean(!c.NotValid),
		"conindid": oid(c.Index), "connoinherit": boolean(c.NoInherit || c.Check == nil), "conkey": list(c.Columns, integer),
		"conbin": either(c.Check == nil, types.Null, nodeTree(checkCondition, c.OID, 0)),
	}
	if ref := c.References; ref != nil {
		r["confrelid"], r["conindid"], r["confkey"] = oid(ref.Table), oid(ref.Index), list(ref.Columns, integer)
		r["confupdtype"], r["confdeltype"] = letter(ref.OnUpdate), letter(ref.OnDelete)
		r["confmatchtype"], r["confdelsetcols"] = letter(either(ref.MatchFull, "f", "s")), list(ref.SetColumns, integer)
	}
	return r
}

func triggerRow(t *catalog.Table, tr *catalog.Trigger) row {
	const forEachRow, before, insteadOf = 1, 2, 64
	kind := int(tr.Events) | either(tr.Row, forEachRow, 0) |
		either(tr.Timing == catalog.Before, before, 0) | either(tr.Timing == catalog.InsteadOf, insteadOf, 0)
	return row{
		"oid": oid(tr.OID), "tgrelid": oid(t.OID), "tgname": text(tr.Name), "tgfoid": oid(tr.Function), "tgtype": integer(kind),
		"tgenabled": letter(tr.Enabled), "tgdeferrable": boolean(tr.Deferrable), "tginitdeferred": boolean(tr.InitiallyDeferred),
		"tgnargs": integer(len(tr.Args)), "tgattr": types.NewVector(mapped(tr.Columns, integer)),
		"tgargs":     text(strings.Join(tr.Args, "\x00") + either(len(tr.Args) > 0, "\x00", "")),
		"tgqual":     either(tr.When == nil, types.Null, nodeTree(triggerCondition, tr.OID, 0)),
		"tgoldtable": orNull(tr.OldTable), "tgnewtable": orNull(tr.NewTable),
	}
}
