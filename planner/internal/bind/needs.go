package bind

import (
	"maps"
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// access gathers what a statement does to one mention of a relation.
type access struct {
	// role is catalog.Need's.
	role  catalog.OID
	table *catalog.Table
	// columns has the privileges that are used, each with the columns that it is used on.
	columns map[catalog.Privilege][]catalog.ColumnID
	// named is set beneath an updatable view, to the access of the relation that the
	// statement names. A write that reads nothing of that needs no SELECT here.
	named *access
}

// systemColumn stands for ctid and its like, which only a privilege on the whole table covers.
const systemColumn catalog.ColumnID = -1

var eventPrivileges = map[catalog.Event]catalog.Privilege{
	catalog.OnInsert: catalog.PrivInsert, catalog.OnUpdate: catalog.PrivUpdate, catalog.OnDelete: catalog.PrivDelete,
	0: catalog.PrivSelect, // MERGE's DO NOTHING
}

func (b *binder) access(t *catalog.Table) *access {
	if len(b.accesses) == maxRelations {
		fail(sqlerr.New(sqlerr.StatementTooComplex, "the statement refers to more than %d relations, with those within its views", maxRelations))
	}
	a := &access{role: b.role, table: t, columns: map[catalog.Privilege][]catalog.ColumnID{}}
	b.accesses = append(b.accesses, a)
	return a
}

// note records the use of a privilege. A nil access needs none, as for the writes of a foreign key.
func (a *access) note(p catalog.Privilege, ids ...catalog.ColumnID) {
	if a == nil {
		return
	}
	noted := a.columns[p]
	for _, id := range ids {
		if !slices.Contains(noted, id) {
			noted = append(noted, id)
		}
	}
	a.columns[p] = noted
}

// guard has the reading of an item's columns noted. They are the visible ones of its table.
func (it *item) guard(a *access) *item {
	it.access = a
	for i, c := range it.table.Visible() {
		it.columns[i].access, it.columns[i].id = a, c.ID
	}
	return it
}

// read returns the value of a column that the statement's text refers to.
func (c column) read() *plan.Expr {
	c.access.note(catalog.PrivSelect, c.id)
	return c.expr
}

// access returns that of the relation which is some views deep, or nil.
func (t *target) access(depth int) *access {
	if t.accesses == nil {
		return nil
	}
	return t.accesses[depth]
}

// noteWrite records an assignment to a column, in the named relation and each beneath it.
func (t *target) noteWrite(event catalog.Event, name string) {
	at := slices.IndexFunc(t.named.Columns, func(c *catalog.Column) bool { return c.Name == name && !c.Hidden })
	for depth, a := range t.accesses {
		if a.note(eventPrivileges[event], a.table.Columns[at].ID); depth < len(t.views) {
			at = t.views[depth].sources[at]
		}
	}
}

// gatherNeeds adds the accesses to the needs of the statement, before those of its functions.
func (b *binder) gatherNeeds() {
	var needs []catalog.Need
	for _, a := range b.accesses {
		for _, p := range slices.Sorted(maps.Keys(a.columns)) {
			if p != catalog.PrivSelect || a.named == nil || len(a.named.columns[p]) > 0 {
				needs = append(needs, catalog.Need{Role: a.role, Object: a.table, Privilege: p, Columns: a.columns[p]})
			}
		}
	}
	b.out.Needs = append(needs, b.out.Needs...)
}

// noteCall records that a user's function is called. Views or not, the current role must be allowed to.
func (b *binder) noteCall(oid catalog.OID) {
	f := catalog.Get[*catalog.Function](b.names.Catalog, oid)
	if f != nil && !slices.ContainsFunc(b.out.Needs, func(n catalog.Need) bool { return n.Object == f }) {
		b.out.Needs = append(b.out.Needs, catalog.Need{Object: f, Privilege: catalog.PrivExecute})
	}
}

// fence keeps the conditions of the query above from seeing the rows that a security_barrier view leaves out.
func fence(input plan.Node) plan.Node {
	return &plan.Limit{Input: input, Offset: plan.Const(types.Int8, types.NewInt(0))}
}

func isBarrier(view *catalog.Table) bool { return view.Enables("security_barrier") }
