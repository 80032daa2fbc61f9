package exec

import (
	"context"
	"math"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// A lane hands over its rows in chunks of about so many values.
const (
	chunkValues = 4096
	chunkBytes  = chunkValues * 32
)

// role is how a machine that does pieces differs from the statement's own.
type role struct {
	// given has the parameter that stands for each expression that it cannot compute.
	given    map[*plan.Expr]int
	pieces   map[*plan.Scan]*[]keys.Span
	borrowed map[*plan.Join]*heldSide
	partial  plan.Node
	ship     *shipper
}

// worker is a machine that does pieces. It has no session, and its transaction can only read.
type worker struct {
	m   *machine
	row layout
	// spans are those of the piece in hand, and limit is how many of its rows are wanted.
	spans [][]keys.Span
	limit int64
}

// compile builds the machine, in which the limit cuts short a sort if there is one on top.
func (w *worker) compile(root plan.Node, divided []*plan.Scan, need plan.ColSet, r role, profile *Profile) {
	w.m, w.spans = &machine{statement: new(statement)}, make([][]keys.Span, len(divided))
	c := newCompiler(w.m, profile)
	c.role, c.repeats, c.pieces = r, true, map[*plan.Scan]*[]keys.Span{}
	for i, n := range divided {
		c.pieces[n] = &w.spans[i]
	}
	if _, sorts := root.(*plan.Sort); sorts {
		c.bound = &w.limit
	}
	w.m.root, w.row = c.node(root, need)
}

// do runs a piece, and shows its rows to visit.
func (w *worker) do(spans [][]keys.Span, visit func([]Row) error) (err error) {
	defer contain(&err)
	copy(w.spans, spans)
	for left, err := w.limit, w.m.root.open(); ; {
		if err != nil || left == 0 {
			return err
		}
		var rows []Row
		if rows, err = w.m.root.next(int(min(left, batchSize))); len(rows) == 0 || err != nil {
			return err
		}
		left, err = left-int64(len(rows)), visit(rows)
	}
}

// contain turns a panic into an error, on a goroutine where no session would.
func contain(err *error) {
	if p := recover(); p != nil {
		*err = sqlerr.Internal("internal error: %v", p)
		if overflow, ok := p.(types.Overflow); ok {
			*err = overflow.Error
		}
	}
}

// lane is a worker on a goroutine of its own, which takes the pieces of a job in order.
type lane struct {
	worker
	job     *job
	piece   *piece
	chunk   *rowBuffer
	profile *Profile
}

func (g *gatherer) newLane() *lane {
	l := &lane{}
	r := role{given: map[*plan.Expr]int{}, borrowed: g.sides}
	for i, e := range g.node.Given {
		r.given[e] = i
	}
	if g.node.Combine {
		r.partial = g.node.Work
	}
	if g.shipment != nil {
		r.ship = &shipper{shipment: g.shipment, lane: l}
	}
	if g.profile != nil {
		l.profile = newProfile()
	}
	l.compile(g.node.Work, g.node.Divided, g.need, r, l.profile)
	return l
}

func (l *lane) begin(ctx context.Context, j *job) {
	env := *j.m.Env
	if env.Context, env.Host, env.Clock, env.Random, env.Seeded = ctx, nil, nil, nil, nil; l.profile != nil {
		env.Context = rpc.WithTraffic(ctx, l.profile.traffic)
	}
	l.m.Context, l.m.memory = Context{DB: j.m.DB, Txn: j.snapshot.Reader(), Env: &env, Resources: j.m.Resources}, j.m.memory
	if l.job, l.limit = j, math.MaxInt64; j.bound != nil {
		l.limit = *j.bound
	}
	l.m.begin(j.params)
}

func (l *lane) work() {
	j, done := l.job, l.m.ctx().Done()
	for {
		select {
		case j.tokens <- struct{}{}:
		case <-done:
			return
		}
		i := int(j.taken.Add(1)) - 1
		if i >= len(j.pieces) {
			<-j.tokens
			return
		}
		if l.piece = j.pieces[i]; l.limit > 0 {
			l.piece.err = l.do(l.piece.spans, l.keep)
		} else {
			l.piece.remote = false
		}
		err := l.handOver()
		if close(l.piece.chunks); err != nil || l.piece.err != nil {
			return
		}
	}
}

func (l *lane) keep(rows []Row) error {
	if l.chunk == nil {
		select {
		case l.chunk = <-l.job.spare:
			l.chunk.reset()
		default:
			l.chunk = &rowBuffer{width: len(l.row)}
		}
	}
	for _, row := range rows {
		copy(l.chunk.add(), row)
	}
	if l.job.inTurn {
		l.limit -= int64(len(rows))
	} else if len(l.chunk.rows)*(len(l.row)+1) < chunkValues {
		return nil
	}
	return l.handOver()
}

func (l *lane) handOver() error {
	if l.chunk == nil {
		return nil
	}
	select {
	case l.piece.chunks <- l.chunk:
		l.chunk = nil
		return nil
	case <-l.m.ctx().Done():
		return l.m.ctx().Err()
	}
}

func (l *lane) end() {
	l.m.release()
	l.m.Context, l.job, l.piece, l.chunk = Context{}, nil, nil, nil
}
