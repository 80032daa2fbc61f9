package txn

import (
	"context"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn/internal/leader"
)

// Move makes a span change groups when the transaction commits, with every version
// of every family. The caller changes the span map to match, and makes no other move.
//
// The bulk is copied while reads and writes go on. Only then is the span locked at
// its source, and what was written meanwhile copied too.
func (t *Txn) Move(ctx context.Context, span keys.Span, from, to uint32) error {
	if err := t.BeginWrites(ctx); err != nil {
		return err
	}
	m := mover{txn: t, from: from, to: to, handover: group.Handover{Span: span}}
	if err := m.run(ctx); rpc.Is(err, rpc.WrongGroup) {
		return t.retry("the span has not yet arrived in its group")
	} else if err != nil {
		return t.fail(err)
	}
	give, take := m.handover, m.handover
	take.Take = true
	t.participant(from).effects.Handover, t.participant(to).effects.Handover = &give, &take
	return nil
}

type mover struct {
	txn      *Txn
	from, to uint32
	handover group.Handover
	// copied is the timestamp up to which the destination has every version.
	copied truetime.Timestamp
}

func (m *mover) run(ctx context.Context) error {
	// The lock at the destination fences off any earlier attempt, whose leavings are then cleared.
	if err := m.lock(ctx, m.to); err != nil {
		return err
	}
	if err := m.deliver(ctx, &group.Import{Clear: &m.handover.Span}); err != nil {
		return err
	}
	if err := m.copy(ctx); err != nil {
		return err
	}
	if err := m.lock(ctx, m.from); err != nil {
		return err
	}
	return m.copy(ctx)
}

func (m *mover) lock(ctx context.Context, id uint32) error {
	claim := leader.Claim{Family: keys.AllFamilies, Spans: []keys.Span{m.handover.Span}, Exclusive: true}
	_, err := m.txn.lockAt(ctx, id, &leader.LockRequest{Claims: []leader.Claim{claim}, Incoming: id == m.to}, Block)
	return err
}

func (m *mover) deliver(ctx context.Context, piece *group.Import) error {
	return m.txn.stage(ctx, m.txn.participant(m.to), &leader.StageRequest{Import: piece})
}

// copy brings the destination up to the present.
func (m *mover) copy(ctx context.Context) error {
	node := m.txn.db.node
	now, err := node.Clock.Bounded(ctx)
	if err != nil {
		return err
	}
	request := leader.ExportRequest{Group: m.from, Span: m.handover.Span, Since: m.copied, Until: now.Latest}
	for {
		reply, err := kv.CallLeader(ctx, node, m.from, leader.Export, &request)
		if err == nil && len(reply.Versions) > 0 {
			err = m.deliver(ctx, &group.Import{Versions: reply.Versions})
		}
		if err != nil {
			return err
		}
		m.handover.Horizons = reply.Horizons
		for version := range reply.Versions.All() {
			m.handover.Bytes += version.Size()
		}
		if request.From = reply.Next; reply.Next == nil {
			m.copied = request.Until
			return nil
		}
	}
}
