package leader

import (
	"bytes"
	"context"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
)

// PieceBytes bounds one log entry of a large transaction or a move, so that it holds up no other for long.
const PieceBytes = 512 << 10

func (p *participant) export(ctx context.Context, req *ExportRequest) (*ExportReply, error) {
	spans := []keys.Span{req.Span}
	view, err := p.tenure.ViewAt(ctx, keys.AllFamilies, spans, req.Until)
	if err != nil {
		return nil, err
	}
	reply := &ExportReply{Horizons: p.tenure.State().Horizons}
	reply.fill(view, req)
	if err := view.Close(); err != nil {
		return nil, err
	}
	// A deletion that was collected before it could be copied would bring its row back.
	if req.Since != 0 && req.Since < p.tenure.State().Horizon(spans) {
		return nil, errLocksLost
	}
	return reply, nil
}

func (reply *ExportReply) fill(view *storage.View, req *ExportRequest) {
	for _, family := range view.Families() {
		span, from := req.Span, truetime.Forever
		if req.From != nil && family < req.From.Family {
			continue
		} else if req.From != nil && family == req.From.Family {
			span.Start, from = req.From.Key, req.From.Timestamp
		}
		for m := range view.Versions(family, span, from) {
			if len(reply.Versions) >= PieceBytes {
				reply.Next = &storage.Mutation{Family: family, Key: bytes.Clone(m.Key), Timestamp: m.Timestamp}
				return
			}
			if req.Since < m.Timestamp && m.Timestamp <= req.Until {
				reply.Versions = reply.Versions.Append(m)
			}
		}
	}
}
