package exec

import (
	"bytes"
	"slices"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/txn"
)

// A group's share of a table is cut into piecesPerWorker for each worker, so that they end at about the
// same time, within bounds on a piece's bytes on disk. Each piece at another node costs a call, so those are larger.
const (
	piecesPerWorker = 16
	leastPiece      = 32 << 10
	mostPiece       = 2 << 20
	leastRemote     = 1 << 20
	inTurnPiece     = 64 << 20
)

// piece is one part of a job.
type piece struct {
	// spans has those of each divided scan.
	spans [][]keys.Span
	// remote says to send it to a replica of group. Rank counts the group's pieces before it.
	group  uint32
	remote bool
	rank   int

	// chunks is closed when the piece is done, after err has been set.
	chunks chan *rowBuffer
	err    error
}

// divide finds the job's pieces. It leaves none if they would all be done here, by one worker.
func (j *job) divide(parallel bool) error {
	m, n := j.m, j.node
	rest := make([][]keys.Span, len(n.Divided))
	for i, divided := range n.Divided {
		spans, err := j.scans[divided].spanner.compute()
		if err != nil {
			return nil // it is raised if the scan is reached
		}
		rest[i] = slices.Clone(spans)
	}
	sites, err := j.snapshot.Sites(m.ctx(), rest[0])
	remote := func(site txn.Site) bool { return sends(&m.Context, n, site, len(sites)) && j.shippable() }
	if err != nil || !parallel && !slices.ContainsFunc(sites, remote) {
		return err
	}
	for s, site := range sites {
		cuts := j.cuts(site, remote(site), parallel)
		// Each piece ends where the next begins, and the last takes what is left.
		if cuts = append(cuts, nil); s+1 < len(sites) {
			cuts[len(cuts)-1] = sites[s+1].Span.Start
		}
		for rank, cut := range cuts {
			if p := j.cutOff(rest, cut); len(p.spans[0]) > 0 {
				p.group, p.remote, p.rank = site.Group, remote(site), rank
				j.pieces = append(j.pieces, p)
			}
		}
	}
	switch aggregate, _ := n.Work.(*plan.Aggregate); {
	case len(j.pieces) == 1 && !j.pieces[0].remote:
		j.pieces = nil
	case n.Combine && len(aggregate.Sorted) == 0 && slices.ContainsFunc(sites, remote): // any order will do, so keep every group busy
		slices.SortStableFunc(j.pieces, func(a, b *piece) int { return a.rank - b.rank })
	case n.Divided[0].Reverse:
		slices.Reverse(j.pieces)
	}
	return nil
}

// sends reports whether to have another node do the work on one of so many sites. That is so if
// this one lacks the rows, or if several groups can share a large aggregate and must be asked anyway.
func sends(c *Context, n *plan.Gather, site txn.Site, sites int) bool {
	return c.Pushdown && (c.Force || !site.Held && !c.DB.Alone() || site.Behind && sites > 1 && n.Large && n.Combine && len(n.Near) > 0 && n.Near[0] == n.Work)
}

// cuts returns the keys at which to divide a site.
func (j *job) cuts(site txn.Site, remote, parallel bool) [][]byte {
	first := j.node.Divided[0]
	division := txn.Division{Family: first.Index.Family, Span: site.Span, Pieces: piecesPerWorker * j.m.workers(), Least: leastPiece, Most: mostPiece}
	switch {
	case j.m.Force:
		division.Halvings = 2
	case remote && j.inTurn && j.node.Large: // only so that no call takes long
		division.Least, division.Most = inTurnPiece, inTurnPiece
	case remote && !j.inTurn && (j.node.Large || len(first.Ranges) == 0):
		division.Least = leastRemote
	case remote || !parallel:
		return nil
	case len(first.Ranges) == 0: // a range may be far smaller than was expected
		division.Halvings = 3
	}
	cuts, _ := j.snapshot.Divide(j.m.ctx(), site.Group, division) // a site can be one piece, whose read meets any fault that lasts
	return cuts
}

// cutOff takes from the spans of each divided scan those before a key of the first, or with nil all of them.
func (j *job) cutOff(rest [][]keys.Span, cut []byte) *piece {
	p := &piece{spans: slices.Clone(rest)}
	if cut == nil {
		return p
	}
	suffix := cut[keys.HierarchyLen:]
	if first := j.node.Divided[0].Index.Keys[0]; j.node.Aligned {
		if _, after, err := first.Type.DecodeKey(suffix, rowcodec.Order(first)); err == nil { // or else it is in no value's keys
			suffix = bytes.TrimSuffix(suffix, after)
		}
	}
	for i, n := range j.node.Divided {
		p.spans[i], rest[i] = keys.Cut(rest[i], append(keys.Hierarchy(n.Table.Database, n.Index.Hierarchy), suffix...))
	}
	return p
}

// reads returns all that the pieces may read. It reports false if that is far
// more than they will, and the transaction would have to lock it all should it write.
func (j *job) reads() (reads []txn.Read, ok bool) {
	for _, n := range j.node.Reads {
		s := j.scans[n]
		read, exact := txn.Read{Access: s.access, Family: n.Index.Family}, true
		if i := slices.Index(j.node.Divided, n); i >= 0 {
			for _, p := range j.pieces {
				read.Spans = append(read.Spans, p.spans[i]...)
			}
		} else if j.m.Txn.Remembers() {
			var err error
			if read.Spans, exact, err = Spans(&j.m.Context, n, j.m.params); err != nil {
				return nil, false
			}
		}
		if reads = append(reads, read); s.fetches {
			reads, exact = append(reads, txn.Read{Access: s.access, Family: n.Table.Key.Family, Spans: []keys.Span{rowcodec.Span(n.Table, n.Table.Key)}}), false
		}
		if !exact && !j.node.Large && !j.m.Force && j.m.Txn.Remembers() {
			return nil, false
		}
	}
	return reads, true
}

// Spread is how a Gather would run.
type Spread struct {
	// Workers is zero if it would run its input whole.
	Workers int
	// Pushed is the part that other nodes would run, or nil.
	Pushed plan.Node
}

// SpreadOf returns how a Gather would run now, if all its rows were wanted.
func SpreadOf(c *Context, n *plan.Gather, params Row) (spread Spread, err error) {
	if !sharable(c, n) {
		return spread, nil
	}
	spans, _, err := Spans(c, n.Divided[0], params)
	if err != nil {
		return spread, err
	}
	sites, err := c.Txn.Snapshot().Sites(c.Env.Context, spans)
	if slices.ContainsFunc(sites, func(site txn.Site) bool { return sends(c, n, site, len(sites)) }) {
		spread.Pushed = newShipment(n).node
	}
	if spread.Pushed != nil || c.Force || n.Large && c.workers() > 1 {
		spread.Workers = c.workers()
	}
	return spread, err
}
