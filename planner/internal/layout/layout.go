// Package layout tells package placement what the catalog asks of it.
//
// A directory's placement is the first of these that it has: the one that its root row
// names, that of the last range that holds it, its table's, its database's. A global index
// has the placement of its root table as a whole. Nothing is stored twice: the driver
// sees a restore, a TRUNCATE or a DROP just because the catalog has changed.
package layout

import (
	"encoding/binary"
	"slices"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/placement"
	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// New returns a source of layouts, which builds each version of the catalog from the one before.
func New() placement.Layouts {
	last := catalog.Empty()
	return func(schema *txn.Schema) (*placement.Layout, error) {
		c, err := last.Update(schema)
		if err != nil {
			return nil, err
		}
		last = c
		system, err := settings.SystemOf(schema)
		if err != nil {
			return nil, err
		}
		l := &placement.Layout{Limits: system.Limits(), Policies: map[uint32]placement.Policy{}}
		l.Directory = func(key []byte) []byte { return directory(c, key) }
		for p := range catalog.All[*catalog.Placement](c, 0) {
			l.Policies[p.OID] = Policy(p)
		}
		for d := range catalog.All[*catalog.Database](c, 0) {
			database{c, d}.addTo(l)
		}
		return l, nil
	}
}

// Policy returns what a placement asks for.
func Policy(p *catalog.Placement) placement.Policy {
	policy := placement.Policy{
		Name: p.Name, Regions: p.Regions, ReaderRegions: p.ReadOnlyRegions, Voters: p.Replicas, Readers: p.ReadOnlyReplicas, Leader: p.DefaultLeader,
	}
	if policy.ReaderRegions == nil {
		policy.ReaderRegions = p.Regions
	}
	return policy
}

type database struct {
	catalog *catalog.Catalog
	*catalog.Database
}

// policy adds the database's preferred leader to a placement that has none, and has that region.
func (d database) policy(oid catalog.OID) placement.PolicyID {
	id := placement.PolicyID{Placement: oid, Leader: d.Settings[settings.DefaultLeader]}
	if p := catalog.Get[*catalog.Placement](d.catalog, oid); p != nil && (p.DefaultLeader != "" || p.Regions != nil && !slices.Contains(p.Regions, id.Leader)) {
		id.Leader = ""
	}
	return id
}

func (d database) addTo(l *placement.Layout) {
	rule := func(span keys.Span, oid catalog.OID) {
		l.Rules = append(l.Rules, placement.Rule{Span: span, Policy: d.policy(oid)})
	}
	if d.policy(d.Placement) != (placement.PolicyID{}) {
		rule(keys.Database(d.OID), d.Placement)
	}
	for t := range catalog.All[*catalog.Table](d.catalog, d.OID) {
		if t.Key == nil {
			continue
		}
		own := d.Placement
		if root := d.catalog.Root(t); root.Placement != 0 {
			own = root.Placement
			for _, ix := range append([]*catalog.Index{t.Key}, t.Indexes...) {
				if ix.Hierarchy == t.OID && ix == t.Key || ix.Hierarchy == ix.OID {
					rule(rowcodec.Span(t, ix), own)
				}
			}
		}
		for _, r := range t.PlacedRanges {
			if r.Placement != 0 {
				rule(Span(t, r), r.Placement)
			} else {
				rule(Span(t, r), own)
			}
		}
		if column := t.PlacementKey(); column != nil {
			l.Keyed = append(l.Keyed, d.keyed(t, column))
		}
	}
}

// Span returns the keys of one of a table's ranges.
func Span(t *catalog.Table, r catalog.PlacedRange) keys.Span {
	span := rowcodec.Span(t, t.Key)
	if len(r.To) > 0 {
		span.End = slices.Concat(span.Start, r.To)
	}
	span.Start = slices.Concat(span.Start, r.From)
	return span
}

func (d database) keyed(t *catalog.Table, column *catalog.Column) placement.Keyed {
	decoder := rowcodec.NewDecoder(t, t.Key, []*catalog.Column{column})
	return placement.Keyed{Family: t.Key.Family, Span: rowcodec.Span(t, t.Key), PolicyOf: func(row txn.Row) (placement.PolicyID, bool, error) {
		var name [1]types.Value
		if err := decoder.Decode(row.Key, row.Value, name[:]); err != nil || name[0].IsNull() || name[0].Str() == catalog.DefaultPlacement {
			return placement.PolicyID{}, false, err
		}
		oid := d.catalog.Lookup(0, catalog.PlacementName, name[0].Str())
		return d.policy(oid), oid != 0, nil
	}}
}

// directory cuts a key after its root table's columns. Each entry of a global index is a directory by itself.
func directory(c *catalog.Catalog, key []byte) []byte {
	if len(key) < keys.HierarchyLen {
		return nil
	}
	hierarchy := binary.BigEndian.Uint32(key[4:])
	t := c.Table(hierarchy)
	if t == nil || t.Key == nil || t.Key.Hierarchy != hierarchy {
		if _, ix := c.Index(hierarchy); ix == nil || ix.Hierarchy != hierarchy {
			return nil
		}
		return key
	}
	rest := key[keys.HierarchyLen:]
	for _, k := range t.Key.Keys {
		var err error
		if _, rest, err = k.Type.DecodeKey(rest, rowcodec.Order(k)); err != nil {
			return key // a boundary, and no row's key
		}
	}
	return key[:len(key)-len(rest)]
}
