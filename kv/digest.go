package kv

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"slices"
	"time"

	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
)

// digestMethod is not served by nodes of version 1.
const digestMethod rpc.Method[digestRequest, digestReply] = "digest"

// digestWait is how long a replica may take to catch up with a timestamp before it says that it is behind.
const digestWait = 2 * time.Second

// digestRows is about how many rows one comparison covers. It bounds the work of a call, and how
// wide a span is reported when replicas differ.
const digestRows = 4096

type digestRequest struct {
	Group     uint32
	Family    keys.Family
	Spans     []keys.Span
	Timestamp truetime.Timestamp
	// Limit ends the digest after this many rows, unless it is zero.
	Limit int
}

type digestReply struct {
	Digest Digest
	// Rest is the part of the spans that Limit left out.
	Rest []keys.Span
	// Members are the nodes of the group as this replica knows them, and Voters those of them that vote.
	Members, Voters []uint32
}

// A Digest sums up the rows of some spans at a timestamp. It leaves out older versions and
// deletions, which replicas collect at different moments.
type Digest struct {
	Rows int
	Hash [sha256.Size]byte
}

// errUnfilled is the answer of a node whose replica has no data, or that has no replica.
var errUnfilled = rpc.Errorf(rpc.NotLeader, "it has no copy of the group's rows")

func (n *Node) handleDigest(ctx context.Context, request *digestRequest) (*digestReply, error) {
	r, err := n.Store.Replica(request.Group)
	if err != nil || len(r.State().Voters) == 0 {
		return nil, errUnfilled
	}
	view, err := promptView(ctx, r, request)
	if err != nil {
		return nil, err
	}
	state := r.State()
	reply := &digestReply{Members: state.Nodes(), Voters: state.VoterNodes()}
	hash := sha256.New()
	var lengths []byte
	add := func(key, value []byte) bool {
		lengths = binary.AppendUvarint(lengths[:0], uint64(len(key)))
		lengths = binary.AppendUvarint(lengths, uint64(len(value)))
		hash.Write(lengths)
		hash.Write(key)
		hash.Write(value)
		reply.Digest.Rows++
		return request.Limit == 0 || reply.Digest.Rows < request.Limit
	}
	scan := storage.Scan{Family: request.Family, Spans: request.Spans, Timestamp: request.Timestamp}
	for len(scan.Spans) > 0 && ctx.Err() == nil && (request.Limit == 0 || reply.Digest.Rows < request.Limit) {
		page := view.Visit(&scan, add)
		scan.Spans = Remaining(scan, &page, nil)
	}
	reply.Rest = slices.Clone(scan.Spans)
	hash.Sum(reply.Digest.Hash[:0])
	return reply, errors.Join(view.Close(), context.Cause(ctx))
}

// promptView opens the view that a request reads, or fails with Busy if the replica cannot catch up soon.
func promptView(ctx context.Context, r *group.Replica, request *digestRequest) (*storage.View, error) {
	waiting, cancel := context.WithTimeout(ctx, digestWait)
	defer cancel()
	view, err := r.ViewAt(waiting, request.Family, request.Spans, request.Timestamp)
	if err != nil && waiting.Err() != nil {
		return nil, rpc.Errorf(rpc.Busy, "its replica has not caught up")
	}
	return view, err
}
