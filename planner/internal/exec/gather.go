package exec

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/txn"
)

// smallLimit is the LIMIT below which pieces are done one at a time, and only as far as is needed.
const smallLimit = 40 * batchSize

// gatherer decides, when it is first read, whether to run its input whole or in pieces.
type gatherer struct {
	m    *machine
	node *plan.Gather
	// whole is the input. Joined, which has the same layout, is what becomes of the pieces' rows.
	whole, joined, current operator
	// need is what is wanted of each piece, and bound is the limit above it, or nil.
	need  plan.ColSet
	bound *int64
	// These are the parts of whole that prepare the workers' input.
	scans map[*plan.Scan]*scan
	sides map[*plan.Join]*heldSide
	given []eval

	shipment *shipment
	lanes    []*lane
	profile  *Profile
	// job is nil unless pieces are being done.
	job *job
}

// job is one run in pieces. It yields their rows in order.
type job struct {
	*gatherer
	snapshot txn.Snapshot
	params   Row
	pieces   []*piece
	// inTurn says that one lane does the pieces, until it has yielded as many rows as the limit.
	inTurn bool

	cancel  context.CancelFunc
	running sync.WaitGroup
	working []*lane
	// taken counts the pieces that lanes have begun. Each needs a token, which comes back once the piece has been read.
	taken  atomic.Int64
	tokens chan struct{}
	// spare has the chunks that have been read.
	spare chan *rowBuffer

	read    int
	chunk   *rowBuffer
	pending []Row
}

func (c *compiler) gather(n *plan.Gather, need plan.ColSet, bound *int64) (operator, layout) {
	if c.bound = bound; c.pieces != nil { // this is a worker already
		return c.node(n.Input, need)
	}
	g := own(c, &gatherer{m: c.m, node: n, need: need, bound: bound, profile: c.profile, scans: map[*plan.Scan]*scan{}, sides: map[*plan.Join]*heldSide{}})
	sort, sorts := n.Work.(*plan.Sort)
	if sorts {
		g.need = need.Union(sort.Parts().Reads())
	}
	var row layout
	g.whole, row = c.node(n.Input, g.need)
	for _, read := range n.Reads {
		g.scans[read] = c.scans[read]
	}
	for _, join := range n.Shared {
		g.sides[join] = c.sides[join]
	}
	switch g.given, g.joined = c.exprs(n.Given, nil), (collected{g}); {
	case n.Combine:
		g.joined = c.combine(n.Input.(*plan.Aggregate), g.joined, n.Work.Parts().Defines)
		g.need, g.bound = plan.Outputs(n.Work), nil
	case sorts:
		g.joined, _ = c.sortOf(sort, g.joined, row, g.need, bound)
	}
	return g, row
}

func (g *gatherer) open() error {
	g.release()
	return nil
}

func (g *gatherer) next(max int) ([]Row, error) {
	if g.current == nil {
		if err := g.start(max); err != nil {
			return nil, err
		}
		if g.current = g.whole; g.job != nil {
			g.current = g.joined
		}
		if err := g.current.open(); err != nil {
			return nil, err
		}
	}
	return g.current.next(max)
}

// workers returns how many cores one scan may use.
func (r *Resources) workers() int { return max(1, min(r.Workers, runtime.GOMAXPROCS(0))) }

// start begins a job, unless the input must or might as well be run whole.
func (g *gatherer) start(wanted int) error {
	m, n := g.m, g.node
	_, sorts := n.Work.(*plan.Sort)
	streams := !n.Combine && !sorts
	inTurn := streams && g.bound != nil && *g.bound < smallLimit
	parallel := m.Force || n.Large && m.workers() > 1 && !inTurn
	// A consumer that asks for few rows may never ask for more, and must not meet their errors.
	if !parallel && (!m.Pushdown || m.DB.Alone()) || streams && !inTurn && wanted < batchSize || !sharable(&m.Context, n) {
		return nil
	}
	j := &job{gatherer: g, snapshot: m.Txn.Snapshot(), inTurn: inTurn}
	if err := j.divide(parallel); err != nil || len(j.pieces) == 0 {
		return err
	}
	if ok, err := j.prepare(); !ok {
		return err
	}
	g.job = j
	j.launch()
	return nil
}

// sharable reports whether others may do a node's reads for the transaction: it neither locks nor has written what they read.
func sharable(c *Context, n *plan.Gather) bool {
	for _, read := range n.Reads {
		if !c.Txn.CanShare(txn.Read{Family: read.Index.Family}) || !c.Txn.CanShare(txn.Read{Family: read.Table.Key.Family}) {
			return false
		}
	}
	return true
}

// prepare computes what all the pieces need, and reports whether the job can go ahead.
func (j *job) prepare() (bool, error) {
	j.params = make(Row, len(j.given))
	if err := evalAll(j.given, nil, j.params); err != nil {
		if _, ok := errors.AsType[*sqlerr.Error](err); ok {
			return false, nil // it is raised if a row needs the value
		}
		return false, err
	}
	reads, ok := j.reads()
	if !ok {
		return false, nil
	}
	for _, join := range j.node.Shared {
		side := j.sides[join]
		side.refresh()
		if err := side.load(); err != nil || side.parts != nil {
			return false, err
		}
	}
	if !sharable(&j.m.Context, j.node) { // a function in a right side has written
		return false, nil
	}
	for _, read := range reads {
		j.m.Txn.Share(read)
	}
	return true, nil
}

func (j *job) launch() {
	count := j.m.workers()
	groups := map[uint32]bool{}
	for _, p := range j.pieces {
		if p.remote {
			groups[p.group] = true
		}
	}
	// A lane that waits for another node takes no core here.
	count = min(max(count, min(count*len(groups), mostCalls)), len(j.pieces))
	if j.inTurn {
		count = 1
	}
	ahead := 2 * count
	chunks := int(min(max(j.m.Memory/4/int64(ahead*chunkBytes), 2), 64))
	j.tokens, j.spare = make(chan struct{}, ahead), make(chan *rowBuffer, ahead*chunks)
	for _, p := range j.pieces {
		p.chunks = make(chan *rowBuffer, chunks)
	}
	// The job may outlast the statement that began it, as a cursor's does, so its lanes watch a context of their own.
	ctx, cancel := context.WithCancel(context.WithoutCancel(j.m.ctx()))
	for len(j.lanes) < count {
		j.lanes = append(j.lanes, j.newLane())
	}
	j.cancel, j.working = cancel, j.lanes[:count]
	for _, l := range j.working {
		l.begin(ctx, j)
		j.running.Go(l.work)
	}
}

// mostCalls bounds the pieces of one job that other nodes do at once.
const mostCalls = 32

// collected yields the rows of a gatherer's pieces.
type collected struct{ *gatherer }

func (collected) open() error { return nil }

func (c collected) next(max int) ([]Row, error) {
	j := c.job
	for j != nil && len(j.pending) == 0 && j.read < len(j.pieces) {
		if j.chunk != nil {
			select {
			case j.spare <- j.chunk:
			default:
			}
		}
		p := j.pieces[j.read]
		select {
		case j.chunk = <-p.chunks:
		case <-c.m.ctx().Done():
			return nil, c.m.check()
		}
		if j.chunk != nil {
			j.pending = j.chunk.rows
		} else if p.err != nil {
			return nil, p.err
		} else {
			j.read++
			<-j.tokens
		}
	}
	if j == nil || len(j.pending) == 0 {
		c.stop()
		return nil, nil
	}
	return take(&j.pending, max), c.m.check()
}

// stop ends the job, if there is one, and waits for its lanes.
func (g *gatherer) stop() {
	j := g.job
	if j == nil {
		return
	}
	j.cancel()
	j.running.Wait()
	for _, l := range j.working {
		l.end()
	}
	if g.job = nil; g.profile != nil {
		g.profile.noteJob(j)
	}
	for _, side := range g.sides {
		side.release()
	}
}

func (g *gatherer) release() {
	g.stop()
	g.current = nil
}
