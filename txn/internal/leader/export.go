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
	view, err := p.tenure.Changes(ctx, req.Spans, req.Since, req.Until)
	if err != nil {
		return nil, err
	}
	reply := &ExportReply{Horizons: p.tenure.State().Horizons}
	for _, family := range view.Families() {
		if reply.Next == nil && (req.From == nil || family >= req.From.Family) {
			reply.fill(view, family, req)
		}
	}
	if err := view.Close(); err != nil {
		return nil, err
	}
	// A deletion that was collected before it could be copied would bring its row back.
	if req.Since != 0 && req.Since < p.tenure.State().Horizon(req.Spans) {
		return nil, errLocksLost
	}
	return reply, nil
}

func (reply *ExportReply) fill(view *storage.View, family keys.Family, req *ExportRequest) {
	spans, resumes := req.Spans, req.From != nil && family == req.From.Family
	if resumes {
		_, spans = keys.Cut(spans, req.From.Key)
	}
	for _, span := range view.Occupied(family, spans) {
		from := truetime.Forever
		if resumes && bytes.Equal(span.Start, req.From.Key) {
			from = req.From.Timestamp
		}
		for m := range view.Versions(family, span, from) {
			if len(reply.Versions) >= PieceBytes {
				reply.Next = &storage.Mutation{Family: family, Key: bytes.Clone(m.Key), Timestamp: m.Timestamp}
				return
			}
			if req.Since < m.Timestamp && m.Timestamp <= req.Until {
				reply.Versions, reply.Bytes = reply.Versions.Append(m), reply.Bytes+m.Size()
			}
		}
	}
}
