package check

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/txn"
)

// extent is where the keys of one object are.
type extent struct {
	about  subject
	family keys.Family
	span   keys.Span
}

// metaExtents are what the meta group stores.
var metaExtents = []extent{
	{subject{Object: "catalog"}, keys.SchemaFamily, keys.Database(0)},
	{subject{Object: "span map"}, keys.SpanMapFamily, keys.Database(0)},
	{subject{Object: "nodes and groups"}, keys.UniverseFamily, keys.Database(0)},
	{subject{Object: "counters"}, keys.CounterFamily, keys.Database(0)},
	{subject{Object: "retention periods"}, keys.RetentionFamily, keys.Database(0)},
}

// extentsOf lists only families that are in use. Each replica erases a dropped one at its own moment.
func extentsOf(t *catalog.Table) []extent {
	if t.Sequence != nil {
		counter := keys.Prefix(keys.Hierarchy(t.Database, uint32(t.Sequence.Family)))
		return []extent{{partOf(t, ""), t.Sequence.Family, counter}}
	}
	extents := []extent{{partOf(t, ""), t.Key.Family, rowcodec.Span(t, t.Key)}}
	for _, ix := range t.Indexes {
		extents = append(extents, extent{partOf(t, ix.Name), ix.Family, rowcodec.Span(t, ix)})
	}
	return extents
}

func (c *checker) compareReplicas(relations []*catalog.Table, meta bool) error {
	if c.context.DB.Alone() {
		return nil
	}
	var extents []extent
	for _, t := range relations {
		extents = append(extents, extentsOf(t)...)
	}
	if meta {
		extents = append(extents, metaExtents...)
	}
	comparison := c.snapshot.CompareReplicas()
	for _, e := range extents {
		err := comparison.Span(c.context.Env.Context, e.family, e.span, func(d kv.Difference) {
			c.report(e.about, ReplicasDiffer, func() string { return describeDifference(d) })
		})
		if rpc.Is(err, rpc.TooOld) {
			return &txn.TooOldError{Timestamp: c.snapshot.Timestamp(), Horizon: rpc.AsError(err).Horizon}
		}
		if err != nil {
			return err
		}
	}
	for _, node := range slices.Sorted(maps.Keys(comparison.Omitted)) {
		c.report(subject{Object: fmt.Sprint("node ", node)}, NotCompared, func() string {
			return fmt.Sprintf("Node %d was left out: %v.", node, comparison.Omitted[node])
		})
	}
	for replica := range comparison.Unfilled {
		c.session.Notice(sqlerr.Notice(sqlerr.SuccessfulCompletion,
			"the new replica of group %d on node %d was not compared, since it is still being copied",
			replica.Group, replica.Node))
	}
	return nil
}

// describeDifference gives each replica's digest, so that the odd one out can be seen.
func describeDifference(d kv.Difference) string {
	var replicas []string
	for _, node := range slices.Sorted(maps.Keys(d.Digests)) {
		digest := d.Digests[node]
		replicas = append(replicas,
			fmt.Sprintf("node %d has %d rows with digest %x", node, digest.Rows, digest.Hash[:4]))
	}
	from := shown(fmt.Sprintf("%x", d.Span.Start))
	return fmt.Sprintf(`In group %d, from key \x%s: %s.`, d.Group, from, strings.Join(replicas, "; "))
}
