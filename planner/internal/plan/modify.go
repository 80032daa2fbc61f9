package plan

import (
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/txn"
)

// Modify writes a row of a table for each row of its input. It yields the input
// rows that it acted on, together with New. All its lists of columns and values
// have one entry for each of the table's Columns.
type Modify struct {
	Estimate
	// Command is INSERT, UPDATE, DELETE or MERGE.
	Command string
	Target  *Target
	Alias   string
	Input   Node
	// Old and RowID give the row to change. RowID is NULL where MERGE found none, and nil for a view.
	Old   []*Expr
	RowID *Expr
	// Recheck is for a row of the target that has changed since it was read.
	Recheck Recheck
	// Actions are tried in order. Only MERGE has more than one.
	Actions  []*Action
	Conflict *Conflict

	// New is the row as written, or as it was before a delete.
	New []ColID
	// NewRowID is its key, and Xmax is zero if it was inserted.
	NewRowID, Xmax ColID
	// ViewChecks, over New, come from WITH CHECK OPTION.
	ViewChecks []Check
}

// Action is one way of changing a row.
type Action struct {
	// Event is zero for DO NOTHING.
	Event catalog.Event
	// Matched says that it applies to rows that have an Old.
	Matched bool
	When    *Expr
	// Shared are computed first, for several of Values to read.
	Shared []Def
	// Values are the new row's. A nil keeps the old value, or inserts NULL.
	Values []*Expr
	// Changed are the columns that an update may change, for locking.
	Changed txn.Columns
}

// Conflict is ON CONFLICT.
type Conflict struct {
	// Arbiters are among the target's Indexes.
	Arbiters []*Index
	// Update is nil for DO NOTHING. Its expressions read Existing and Excluded.
	Update             *Action
	Existing, Excluded []ColID
}

// Parts implements Node.
func (n *Modify) Parts() Parts {
	p := passing(&n.Input).with(n.Old).withRecheck(n.Recheck)
	p.Exprs = append(p.Exprs, &n.RowID)
	p.Defines = append([]ColID{n.NewRowID, n.Xmax}, n.New...)
	if c := n.Conflict; c != nil {
		p.Defines = append(append(p.Defines, c.Existing...), c.Excluded...)
	}
	for _, a := range n.AllActions() {
		p = p.withDefs(a.Shared).with(a.Values)
		p.Exprs = append(p.Exprs, &a.When)
	}
	for i := range n.ViewChecks {
		p.Exprs = append(p.Exprs, &n.ViewChecks[i].Expr)
	}
	return p
}

// AllActions returns Actions and that of ON CONFLICT.
func (n *Modify) AllActions() []*Action {
	if n.Conflict == nil || n.Conflict.Update == nil {
		return n.Actions
	}
	return []*Action{n.Actions[0], n.Conflict.Update}
}

// Events returns the kinds of change that the node can make.
func (n *Modify) Events() (events catalog.Event) {
	for _, a := range n.AllActions() {
		events |= a.Event
	}
	return events
}

// Target is a table, or a view with INSTEAD OF triggers, and all that must be
// done when one of its rows is written. Its expressions read Row.
type Target struct {
	Table *catalog.Table
	Row   []ColID
	// OldRow is what the conditions of triggers call old.
	OldRow []ColID
	// Generated has the expression of each generated column, and otherwise nil.
	Generated []*Expr
	Checks    []Check
	// Indexes has Table.Key first.
	Indexes  []*Index
	Triggers []Trigger
	// Outgoing are the keys by which it refers to others, and Incoming those that refer to it.
	Outgoing, Incoming []*ForeignKey
	// Rewriting words errors as being about rows that the table already had.
	Rewriting bool
}

// Check is a named condition on a row.
type Check struct {
	Name string
	Expr *Expr
}

// Trigger is a trigger with its condition bound.
type Trigger struct {
	*catalog.Trigger
	Condition *Expr
}

// ForeignKey is a foreign key, or the rule of INTERLEAVE IN PARENT in the same
// form, with OID zero. It has only the queries that the statement may need.
type ForeignKey struct {
	*catalog.Constraint
	Child, Parent *catalog.Table
	// ChildCols and ParentCols are positions in those tables.
	ChildCols, ParentCols []int

	// FindParent takes a child's values as parameters, and yields the parent's key. The others take a parent's values.
	FindParent *Query
	// FindReplacement looks for a parent with the values of one that is gone.
	FindReplacement, FindChild *Query
	// OnDelete and OnUpdate change the children. OnUpdate takes the old values and then the new.
	OnDelete, OnUpdate *Query
}
