package catalog

import (
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/sql/types"
)

// Kind says what sort of relation a Table is. Except for Virtual it is pg_class.relkind.
type Kind string

// The kinds of relation.
const (
	Ordinary         Kind = "r"
	View             Kind = "v"
	MaterializedView Kind = "m"
	SequenceKind     Kind = "S"
	Composite        Kind = "c"
	// Virtual is a system relation whose rows are computed.
	Virtual Kind = "x"
)

// String returns the kind as messages and commands spell it.
func (k Kind) String() string {
	switch k {
	case View:
		return "view"
	case MaterializedView:
		return "materialized view"
	case SequenceKind:
		return "sequence"
	case Composite:
		return "type"
	}
	return "table"
}

// Table is any relation but an index.
type Table struct {
	Header
	Kind Kind `json:"kind"`
	// Columns holds the live columns by rising ID, and after them any hidden ones.
	Columns []*Column `json:"columns,omitempty"`
	// LastColumn is the greatest ID ever given out.
	LastColumn ColumnID `json:"last_column,omitempty"`
	RowTypeOID OID      `json:"row_type,omitempty"`
	ArrayOID   OID      `json:"array_oid,omitempty"`

	// Key orders the rows and names their family. It is the primary key, unless
	// there is none or it is deferrable: then it has no OID, and its one column
	// is the hidden one. It is nil for a relation without stored rows.
	Key *Index `json:"key,omitempty"`
	// Indexes are the secondary indexes.
	Indexes []*Index `json:"indexes,omitempty"`
	// Unbuilt are the indexes whose method Meridian lacks. They hold no data.
	Unbuilt     []*Index      `json:"unbuilt,omitempty"`
	Constraints []*Constraint `json:"constraints,omitempty"`
	// ReferencedBy lists the tables with a foreign key to this one, perhaps itself.
	ReferencedBy []OID `json:"referenced_by,omitempty"`
	// KeysSuspended is set by DISABLE TRIGGER ALL: changes to the table then ignore foreign keys at either end.
	KeysSuspended bool `json:"keys_suspended,omitempty"`
	// Triggers are in order of name, which is the order they fire in.
	Triggers []*Trigger `json:"triggers,omitempty"`

	Interleave *Interleave `json:"interleave,omitempty"`
	// Children lists the tables interleaved directly in this one.
	Children []OID `json:"children,omitempty"`
	// Placement is zero for the database's. Of two PlacedRanges that hold a key, the later counts.
	Placement    OID           `json:"placement,omitempty"`
	PlacedRanges []PlacedRange `json:"placed_ranges,omitempty"`

	// Query is the body of a view or a materialized view.
	Query *Expr `json:"query,omitempty"`
	// CheckOption is "local" or "cascaded" for a view WITH CHECK OPTION.
	CheckOption string `json:"check_option,omitempty"`
	// Unpopulated marks a materialized view WITH NO DATA.
	Unpopulated bool      `json:"unpopulated,omitempty"`
	Sequence    *Sequence `json:"sequence,omitempty"`

	Temporary bool `json:"temporary,omitempty"`
	Unlogged  bool `json:"unlogged,omitempty"`
	// OnCommit is "delete rows" or "drop" for a temporary table that asks for it.
	OnCommit string `json:"on_commit,omitempty"`
	// Options are the storage parameters, each as name=value.
	Options []string `json:"options,omitempty"`
	// OfType is the composite type of CREATE TABLE OF.
	OfType OID `json:"of_type,omitempty"`

	// RowType has a field for each visible column.
	RowType *types.Type `json:"-"`
}

// ColumnID is a column's attnum, and its tag in stored rows. It is never reused within a table.
type ColumnID = int

// HiddenKey is the ID of the int8 column that keys a table without a primary
// key. A new row takes its value from txn.DB.UniqueID.
const HiddenKey ColumnID = 0

// Identity is pg_attribute.attidentity.
type Identity string

// The kinds of identity column.
const (
	IdentityAlways    Identity = "a"
	IdentityByDefault Identity = "d"
)

// Column is a column of a relation.
type Column struct {
	ID   ColumnID `json:"id"`
	Name string   `json:"name"`
	Typed
	NotNull bool `json:"not_null,omitempty"`
	// Hidden columns can be neither named nor seen through a star.
	Hidden bool `json:"hidden,omitempty"`
	// Default is nil where the default is the domain's, or NULL.
	Default *Expr `json:"default,omitempty"`
	// Generated is the expression of a stored generated column.
	Generated *Expr    `json:"generated,omitempty"`
	Identity  Identity `json:"identity,omitempty"`
	// Sequence gives an identity column its default.
	Sequence OID `json:"sequence,omitempty"`
	// PlacementKey marks the column that names the placement of each row's directory.
	PlacementKey bool `json:"placement_key,omitempty"`
	// TTL, an interval, is how long after the column's value a row is deleted.
	TTL string `json:"ttl,omitempty"`
	// StoredMissing is Missing in its stored form.
	StoredMissing []byte `json:"missing,omitempty"`
	Comment       string `json:"comment,omitempty"`
	// ACL adds to the table's.
	ACL ACL `json:"acl,omitempty"`

	// Missing is the column's value in rows written before it was added. Where
	// it is not NULL, a row must store its own NULL explicitly.
	Missing types.Value `json:"-"`
}

// Interleave places a table's rows within those of another.
type Interleave struct {
	Parent OID `json:"parent"`
	// Enforced is IN PARENT: each row needs its parent row.
	Enforced bool `json:"enforced,omitempty"`
	// Cascade is ON DELETE CASCADE.
	Cascade bool `json:"cascade,omitempty"`
}

// ClauseMark begins each line of an index's comment that carries one of Meridian's clauses through a dump.
const ClauseMark = "Meridian: "

// Sequence holds the parameters of a sequence.
type Sequence struct {
	TypeOID     OID   `json:"type"`
	Start       int64 `json:"start"`
	Increment   int64 `json:"increment"`
	Min         int64 `json:"min"`
	Max         int64 `json:"max"`
	Cache       int64 `json:"cache"`
	Cycle       bool  `json:"cycle,omitempty"`
	BitReversed bool  `json:"bit_reversed,omitempty"`
	// Family holds the counter, which is outside transactions. A change that
	// must roll back takes a new family, whose counter begins at First.
	Family keys.Family `json:"family"`
	First  int64       `json:"first"`
	// FirstUsed says that First has been handed out already.
	FirstUsed bool `json:"first_used,omitempty"`
	// Table and Column own the sequence, which is dropped with them.
	Table  OID      `json:"table,omitempty"`
	Column ColumnID `json:"column,omitempty"`
}

// Visible returns the columns that a star expands to.
func (t *Table) Visible() []*Column {
	n := len(t.Columns)
	for n > 0 && t.Columns[n-1].Hidden {
		n--
	}
	return t.Columns[:n:n]
}

// Column returns the visible column with this name, or nil.
func (t *Table) Column(name string) *Column {
	return find(t.Visible(), func(c *Column) bool { return c.Name == name })
}

// ColumnByID returns a column, or nil.
func (t *Table) ColumnByID(id ColumnID) *Column {
	return find(t.Columns, func(c *Column) bool { return c.ID == id })
}

// Position returns the place of a column in Columns, or -1.
func (t *Table) Position(id ColumnID) int {
	return slices.IndexFunc(t.Columns, func(c *Column) bool { return c.ID == id })
}

// Enables reports whether one of Options is there and true.
func (t *Table) Enables(option string) bool {
	return slices.ContainsFunc(t.Options, func(entry string) bool {
		name, value, _ := strings.Cut(entry, "=")
		on, _ := types.ParseBool(value)
		return name == option && on
	})
}

// HasHiddenKey reports whether the rows are keyed by the hidden column.
func (t *Table) HasHiddenKey() bool { return t.Key != nil && t.Key.OID == 0 }

// NamedIndexes returns every index that a user can see.
func (t *Table) NamedIndexes() []*Index {
	var key []*Index
	if t.Key != nil && t.Key.OID != 0 {
		key = []*Index{t.Key}
	}
	return slices.Concat(key, t.Indexes, t.Unbuilt)
}

// Index returns the index with this OID, or nil.
func (t *Table) Index(oid OID) *Index {
	return find(t.NamedIndexes(), func(ix *Index) bool { return ix.OID == oid })
}

// Constraint returns the constraint with this name, or nil.
func (t *Table) Constraint(name string) *Constraint {
	return find(t.Constraints, func(c *Constraint) bool { return c.Name == name })
}

// ConstraintsOf returns the constraints of one kind.
func (t *Table) ConstraintsOf(kind ConstraintKind) []*Constraint {
	return filter(t.Constraints, func(c *Constraint) bool { return c.Kind == kind })
}

// ConstraintOn returns the primary key or unique constraint that an index enforces, or nil.
func (t *Table) ConstraintOn(ix *Index) *Constraint {
	return find(t.Constraints, func(c *Constraint) bool { return c.Index != 0 && c.Index == ix.OID })
}

// PrimaryKey returns the primary key constraint, or nil.
func (t *Table) PrimaryKey() *Constraint {
	return find(t.Constraints, func(c *Constraint) bool { return c.Kind == PrimaryKey })
}

// Trigger returns the trigger with this name, or nil.
func (t *Table) Trigger(name string) *Trigger {
	return find(t.Triggers, func(tr *Trigger) bool { return tr.Name == name })
}

func (t *Table) names() []name {
	names := []name{t.named(RelationName)}
	if t.RowTypeOID != 0 {
		names = append(names, name{NameKey(t.Parent, TypeName, t.Name), t.RowTypeOID})
	}
	for _, ix := range t.NamedIndexes() {
		names = append(names, name{NameKey(t.Parent, RelationName, ix.Name), ix.OID})
	}
	return names
}

func (t *Table) parts() []OID {
	var parts []OID
	if t.RowTypeOID != 0 {
		parts = append(parts, t.RowTypeOID, t.ArrayOID)
	}
	for _, ix := range t.NamedIndexes() {
		parts = append(parts, ix.OID)
	}
	for _, c := range t.Constraints {
		parts = append(parts, c.OID)
	}
	for _, tr := range t.Triggers {
		parts = append(parts, tr.OID)
	}
	return parts
}

func (t *Table) visit(v visitor) {
	v.expr(t.Query)
	v.other(t.OfType)
	v.other(t.Placement)
	for _, r := range t.PlacedRanges {
		v.other(r.Placement)
	}
	if t.Interleave != nil {
		v.other(t.Interleave.Parent)
	}
	if t.Sequence != nil {
		v.other(t.Sequence.Table)
	}
	for _, c := range t.Columns {
		v.typed(&c.Typed)
		v.expr(c.Default)
		v.expr(c.Generated)
		v.other(c.Sequence)
		c.ACL.visit(v)
	}
	indexes := t.NamedIndexes()
	if t.HasHiddenKey() {
		indexes = append(indexes, t.Key)
	}
	for _, ix := range indexes {
		v.expr(ix.Where)
		v.other(ix.InterleavedIn)
		for _, k := range ix.Keys {
			v.typed(&k.Typed)
			v.expr(k.Expr)
		}
	}
	for _, c := range t.Constraints {
		v.expr(c.Check)
		if c.References != nil {
			v.other(c.References.Table)
		}
	}
	for _, tr := range t.Triggers {
		v.other(tr.Function)
		v.expr(tr.When)
	}
}

func find[T any](items []*T, match func(*T) bool) *T {
	if i := slices.IndexFunc(items, match); i >= 0 {
		return items[i]
	}
	return nil
}

func filter[T any](items []*T, keep func(*T) bool) []*T {
	var kept []*T
	for _, item := range items {
		if keep(item) {
			kept = append(kept, item)
		}
	}
	return kept
}
