package catalog

// DefaultPlacement is the name that stands for no placement of one's own.
const DefaultPlacement = "default"

// Placement says where the replicas of some data belong. Like a role, it belongs to no database.
type Placement struct {
	Header
	// Regions are those allowed for replicas, and none allows all. ReadOnlyRegions, if any, take their place for read-only ones.
	Regions          []string `json:"regions,omitempty"`
	ReadOnlyRegions  []string `json:"read_only_regions,omitempty"`
	Replicas         int      `json:"replicas"`
	ReadOnlyReplicas int      `json:"read_only_replicas,omitempty"`
	DefaultLeader    string   `json:"default_leader,omitempty"`
}

func (p *Placement) names() []name { return []name{p.named(PlacementName)} }

// Placement returns the placement with this name.
func (c *Catalog) Placement(name string) *Placement {
	return Get[*Placement](c, c.Lookup(0, PlacementName, name))
}

// PlacedRange gives some of a root table's directories a placement.
type PlacedRange struct {
	// Placement is zero for the table's own.
	Placement OID `json:"placement,omitempty"`
	// From and To are keys without their hierarchy. An empty To is the table's end.
	From []byte `json:"from,omitempty"`
	To   []byte `json:"to,omitempty"`
	// Bounds is what follows FOR VALUES.
	Bounds string `json:"bounds"`
}

// PlacementKey returns the column in which each row names its directory's placement, or nil.
func (t *Table) PlacementKey() *Column {
	return find(t.Columns, func(c *Column) bool { return c.PlacementKey })
}

// ExpiresBy returns the column that the table's TTL counts from, or nil.
func (t *Table) ExpiresBy() *Column {
	return find(t.Columns, func(c *Column) bool { return c.TTL != "" })
}

// Root returns the table at the top of t's hierarchy.
func (c *Catalog) Root(t *Table) *Table {
	for t.Interleave != nil {
		t = c.Table(t.Interleave.Parent)
	}
	return t
}
