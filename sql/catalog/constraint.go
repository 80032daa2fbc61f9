package catalog

import "github.com/meridian-sql/meridian/kv/keys"

// Index is a table's rows, or a secondary index of them.
type Index struct {
	OID    OID         `json:"oid,omitempty"`
	Name   string      `json:"name,omitempty"`
	Family keys.Family `json:"family,omitempty"`
	// Hierarchy goes with the table's Database into keys.Hierarchy. Whatever is
	// interleaved has the hierarchy of its root table.
	Hierarchy uint32      `json:"hierarchy,omitempty"`
	Keys      []*IndexKey `json:"keys"`
	Include   []ColumnID  `json:"include,omitempty"`
	Where     *Expr       `json:"where,omitempty"`

	Unique           bool `json:"unique,omitempty"`
	NullsNotDistinct bool `json:"nulls_not_distinct,omitempty"`
	// Deferrable marks a unique index that may hold duplicates for a while.
	Deferrable bool `json:"deferrable,omitempty"`
	// Building marks an index that writers maintain, but that may lack older rows.
	Building bool `json:"building,omitempty"`
	// InterleavedIn is the table whose key the first of Keys match, for a secondary index.
	InterleavedIn OID `json:"interleaved_in,omitempty"`

	Method  string   `json:"method,omitempty"` // as declared; empty is btree
	Options []string `json:"options,omitempty"`
	Comment string   `json:"comment,omitempty"`
}

// IndexKey is a column of an index, or an expression if Expr is not nil.
type IndexKey struct {
	Column ColumnID `json:"column,omitempty"`
	Expr   *Expr    `json:"expr,omitempty"`
	Typed
	Desc       bool   `json:"desc,omitempty"`
	NullsFirst bool   `json:"nulls_first,omitempty"`
	OpClass    string `json:"opclass,omitempty"`
}

// Columns returns the key columns, or false if there is an expression among them.
func (ix *Index) Columns() ([]ColumnID, bool) {
	ids := make([]ColumnID, len(ix.Keys))
	for i, k := range ix.Keys {
		if k.Expr != nil {
			return nil, false
		}
		ids[i] = k.Column
	}
	return ids, true
}

// ConstraintKind is pg_constraint.contype.
type ConstraintKind string

// The kinds of constraint. NOT NULL belongs to the column.
const (
	PrimaryKey ConstraintKind = "p"
	Unique     ConstraintKind = "u"
	Check      ConstraintKind = "c"
	ForeignKey ConstraintKind = "f"
)

// Constraint is a constraint of a table or a domain.
type Constraint struct {
	OID     OID            `json:"oid"`
	Name    string         `json:"name"`
	Kind    ConstraintKind `json:"kind"`
	Columns []ColumnID     `json:"columns,omitempty"`
	// Index enforces a primary key or a unique constraint, and has the same name.
	Index      OID        `json:"index,omitempty"`
	Check      *Expr      `json:"check,omitempty"`
	References *Reference `json:"references,omitempty"`

	Deferrable        bool `json:"deferrable,omitempty"`
	InitiallyDeferred bool `json:"initially_deferred,omitempty"`
	// NotValid says that old rows were never checked. New ones are.
	NotValid  bool   `json:"not_valid,omitempty"`
	NoInherit bool   `json:"no_inherit,omitempty"`
	Comment   string `json:"comment,omitempty"`
}

// Action is pg_constraint.confdeltype.
type Action string

// What a foreign key does when the referenced row changes.
const (
	NoAction   Action = "a"
	Restrict   Action = "r"
	Cascade    Action = "c"
	SetNull    Action = "n"
	SetDefault Action = "d"
)

// Reference is the far end of a foreign key.
type Reference struct {
	Table OID `json:"table"`
	// Columns pair with the constraint's. Index is unique on them, in any order.
	Columns   []ColumnID `json:"columns"`
	Index     OID        `json:"index"`
	MatchFull bool       `json:"match_full,omitempty"`
	OnUpdate  Action     `json:"on_update"`
	OnDelete  Action     `json:"on_delete"`
	// SetColumns narrows ON DELETE SET NULL or SET DEFAULT.
	SetColumns []ColumnID `json:"set_columns,omitempty"`
}

// Timing says when a trigger fires.
type Timing string

// The timings of a trigger.
const (
	Before    Timing = "BEFORE"
	After     Timing = "AFTER"
	InsteadOf Timing = "INSTEAD OF"
)

// Event is a set of the bits of pg_trigger.tgtype that name an operation.
type Event uint8

// The operations that fire triggers.
const (
	OnInsert   Event = 4
	OnDelete   Event = 8
	OnUpdate   Event = 16
	OnTruncate Event = 32
)

// Trigger is a trigger on a table or a view.
type Trigger struct {
	OID      OID      `json:"oid"`
	Name     string   `json:"name"`
	Function OID      `json:"function"`
	Args     []string `json:"args,omitempty"`
	Timing   Timing   `json:"timing"`
	Events   Event    `json:"events"`
	Row      bool     `json:"row,omitempty"`
	// Columns are those of UPDATE OF.
	Columns []ColumnID `json:"columns,omitempty"`
	// When names its columns as old.c and new.c.
	When *Expr `json:"when,omitempty"`
	// Enabled is pg_trigger.tgenabled: O, D, R or A.
	Enabled  string `json:"enabled"`
	OldTable string `json:"old_table,omitempty"`
	NewTable string `json:"new_table,omitempty"`

	Constraint        bool   `json:"constraint,omitempty"`
	Deferrable        bool   `json:"deferrable,omitempty"`
	InitiallyDeferred bool   `json:"initially_deferred,omitempty"`
	Comment           string `json:"comment,omitempty"`
}
