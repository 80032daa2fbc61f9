package exec

import (
	"context"
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"github.com/meridian-sql/meridian/kv/codec"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/colcache"
	"github.com/meridian-sql/meridian/planner/internal/fragment"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// maxReply bounds the result of a piece at another node. One with more is done by its own node, which can pause it.
const maxReply = 16 << 20

// shipment is the largest part of a Gather's work that another node can do. Its node is nil if there is none.
type shipment struct {
	node    plan.Node
	encoded []byte
}

func newShipment(n *plan.Gather) *shipment {
	for _, near := range n.Near {
		if encoded, err := fragment.Encode(&fragment.Fragment{Root: near, Divided: n.Divided, Partial: n.Combine && near == n.Work}, n.Given); err == nil {
			return &shipment{near, encoded}
		}
	}
	return &shipment{}
}

func (g *gatherer) shippable() bool {
	if g.shipment == nil {
		g.shipment, g.lanes = newShipment(g.node), nil
	}
	return g.shipment.node != nil
}

// request asks another node to do a piece. The reply is the number of rows, and then their packed values.
type request struct {
	_        struct{} `cbor:",toarray"`
	Fragment []byte
	Spans    [][]keys.Span
	// Row lists the columns to return, and has zero where NULL will do.
	Row   layout
	Limit int64
	// Params is the packed array of the given values.
	Params        []byte
	Settings      fragment.Settings
	Memory        int64
	Cached, Force bool
}

// shipper stands over the part of a lane's machine that another node can do.
type shipper struct {
	*shipment
	lane  *lane
	local operator
	row   layout
	// Unless here is set, the rows come from reply, which has so many left.
	here  bool
	reply []byte
	left  uint64
	out   rowBuffer
}

func (s *shipper) around(local operator, row layout, need plan.ColSet) operator {
	s.local, s.row, s.out.width = local, slices.Clone(row), len(row)
	for i, col := range row {
		if !need.Has(col) {
			s.row[i] = 0
		}
	}
	return s
}

func (s *shipper) open() (err error) {
	l := s.lane
	if s.here = !l.piece.remote; s.here {
		return s.local.open()
	}
	r := &request{
		Fragment: s.encoded, Spans: l.spans, Row: s.row, Limit: math.MaxInt64,
		Params: types.NewWirePacker().Pack(nil, types.NewList(l.m.params)), Settings: fragment.SettingsOf(l.m.Env),
		Memory: l.m.Memory, Cached: l.m.Cache != nil, Force: l.m.Force,
	}
	if s.node == l.job.node.Work {
		r.Limit = l.limit
	}
	reply, err := l.job.snapshot.Run(l.m.ctx(), l.piece.group, codec.Encode(r))
	// Whatever went wrong there either will not here, or will with all its details and at the right row.
	if s.here = err != nil || len(reply) < 8; s.here {
		l.piece.remote = false
		return s.local.open()
	}
	s.left, s.reply = binary.BigEndian.Uint64(reply), reply[8:]
	return nil
}

func (s *shipper) next(max int) (_ []Row, err error) {
	if s.here {
		return s.local.next(max)
	}
	packer := types.NewWirePacker()
	for s.out.reset(); s.left > 0 && len(s.out.rows) < max; s.left-- {
		if s.reply, err = packer.Unpack(s.reply, s.out.add()); err != nil {
			return nil, err
		}
	}
	return s.out.rows, nil
}

// ServePieces has a node do the pieces that others send it.
func ServePieces(db *txn.DB, pool *Pool, cache *colcache.Cache) {
	db.RunFragments(func(ctx context.Context, reader *txn.Txn, encoded []byte) ([]byte, error) {
		r, err := codec.Decode[request](encoded)
		if err != nil {
			return nil, err
		}
		env, err := r.Settings.Env(ctx)
		if err != nil {
			return nil, err
		}
		c := Context{DB: db, Txn: reader, Env: env, Resources: Resources{Memory: r.Memory, Pool: pool, Force: r.Force}}
		if r.Cached {
			c.Cache = cache
		}
		return r.serve(c)
	})
}

func (r *request) serve(c Context) (reply []byte, err error) {
	defer contain(&err)
	f, err := fragment.Decode(r.Fragment)
	if err != nil {
		return nil, err
	}
	packer, params := types.NewWirePacker(), make(Row, 1)
	if _, err := packer.Unpack(r.Params, params); err != nil {
		return nil, err
	}
	w, as := &worker{limit: r.Limit}, role{}
	if f.Partial {
		as.partial = f.Root
	}
	w.compile(f.Root, f.Divided, plan.SetOf(r.Row...), as, nil)
	w.m.Context, w.m.memory = c, &account{pool: c.Pool, limit: c.Memory}
	w.m.begin(params[0].Array().Elems)
	defer w.m.release()

	places := make([]int, len(r.Row))
	for i, col := range r.Row {
		places[i] = slices.Index(w.row, col)
	}
	var count uint64
	reply = make([]byte, 8)
	err = w.do(r.Spans, func(rows []Row) error {
		for _, row := range rows {
			for i, place := range places {
				v := types.Null
				if r.Row[i] != 0 {
					v = row[place]
				}
				reply = packer.Pack(reply, v)
			}
			if count++; len(reply) > maxReply {
				return errors.New("the result of a piece is too large to send")
			}
		}
		return nil
	})
	binary.BigEndian.PutUint64(reply, count)
	return reply, err
}
