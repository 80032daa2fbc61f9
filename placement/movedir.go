package placement

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/codec"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/txn"
)

const createMethod rpc.Method[createRequest, rpc.None] = "create-group"

type createRequest struct {
	Group    uint32
	Voters   []uint32
	Campaign bool
}

func (a *Admin) handleCreate(_ context.Context, request *createRequest) (*rpc.None, error) {
	return &rpc.None{}, a.node.Store.Create(request.Group, request.Voters, nil, request.Campaign)
}

// newGroup makes a group that owns nothing, on the same nodes as another.
func (a *Admin) newGroup(ctx context.Context, like uint32) (uint32, error) {
	var s *survey
	var voters []uint32
	for backoff := (kv.Backoff{}); len(voters) == 0; {
		err := backoff.Wait(ctx)
		if err == nil {
			s, err = a.survey(ctx)
		}
		if err != nil {
			return 0, err
		}
		if i := slices.IndexFunc(s.groups, func(g GroupStatus) bool { return g.ID == like && g.Leader != 0 }); i >= 0 {
			voters = s.groups[i].Voters
		}
	}
	serial, err := a.db.Reserve(ctx, "group", 1)
	if err != nil {
		return 0, err
	}
	id := kv.FirstGroup + 1 + uint32(serial)

	// The last to be told campaigns, so leaders take turns. One that is missed gets a snapshot later.
	for backoff, created := (kv.Backoff{}), false; !created; {
		if err := backoff.Wait(ctx); err != nil {
			return 0, err
		}
		for i := range voters {
			node := voters[(int(serial%uint64(len(voters)))+i)%len(voters)]
			_, err := createMethod.Call(ctx, a.node.Endpoint, node, &createRequest{id, voters, i == len(voters)-1})
			if err != nil && !rpc.Is(err, rpc.NoAnswer) {
				return 0, err
			}
			created = created || err == nil
		}
	}
	return id, nil
}

// readRanges reads the span map from the entry that holds key on: all of it, or at least limit entries.
func readRanges(ctx context.Context, t *txn.Txn, key []byte, limit int) ([]kv.Range, error) {
	read := txn.Read{Family: keys.SpanMapFamily, Spans: []keys.Span{kv.SpanMapAfter(key)}, Limit: limit}
	if limit > 0 {
		read.Lock = txn.Exclusive
	}
	var all []txn.Row
	for scanner := t.Scan(read); limit == 0 || len(all) < limit; {
		rows, err := scanner.Next(ctx)
		if err != nil {
			return nil, err
		}
		if all = append(all, rows...); len(rows) == 0 {
			break
		}
	}
	return kv.DecodeRanges(all)
}

// lockRange returns the entry of the span map that holds key, locked against other moves.
func lockRange(ctx context.Context, t *txn.Txn, key []byte) (kv.Range, error) {
	ranges, err := readRanges(ctx, t, key, 1)
	if err != nil {
		return kv.Range{}, err
	}
	return ranges[0], nil
}

func putRanges(ctx context.Context, t *txn.Txn, ranges ...kv.Range) error {
	for _, r := range ranges {
		if !r.Span.Empty() {
			if err := t.Put(ctx, keys.SpanMapFamily, r.Key(), codec.Encode(&r), 0); err != nil {
				return err
			}
		}
	}
	return nil
}

// Split moves the keys from key up to the next split point, or to the end of within
// (the hierarchy), into a group of their own. It is not part of any transaction, and waits
// for transactions that hold locks on those keys, so the caller must hold none.
func (a *Admin) Split(ctx context.Context, within keys.Span, key []byte) error {
	if !within.Has(key) || keys.DatabaseOf(key) == 0 {
		return errors.New("the split key is outside its table")
	}
	var fresh uint32 // made once, however often the transaction runs
	return a.move(ctx, within, func(t *txn.Txn) error {
		old, err := lockRange(ctx, t, key)
		if err != nil || bytes.Equal(old.Span.Start, key) && within.Covers(old.Span) {
			return err
		}
		if fresh == 0 {
			if fresh, err = a.newGroup(ctx, old.Group); err != nil {
				return err
			}
		}
		moved := old.Span.Intersect(keys.Span{Start: key, End: within.End})
		if err := t.Move(ctx, moved, old.Group, fresh); err != nil {
			return err
		}
		return putRanges(ctx, t,
			kv.Range{Span: keys.Span{Start: old.Span.Start, End: moved.Start}, Group: old.Group},
			kv.Range{Span: moved, Group: fresh},
			kv.Range{Span: keys.Span{Start: moved.End, End: old.Span.End}, Group: old.Group})
	})
}

// Unsplit moves the span that begins at key into the group of the span before it.
// It does nothing if no span begins there.
func (a *Admin) Unsplit(ctx context.Context, key []byte) error {
	return a.move(ctx, keys.Point(key), func(t *txn.Txn) error {
		// The entry that ends at key is stored under it.
		value, err := t.Get(ctx, keys.SpanMapFamily, keys.Meta(string(key)), txn.Access{Lock: txn.Exclusive})
		if value == nil {
			return err
		}
		before, err := codec.Decode[kv.Range](value)
		if err != nil {
			return err
		}
		after, err := lockRange(ctx, t, key)
		if err == nil && after.Group != before.Group {
			err = t.Move(ctx, after.Span, after.Group, before.Group)
		}
		if err == nil {
			err = t.Delete(ctx, keys.SpanMapFamily, before.Key())
		}
		if err != nil {
			return err
		}
		return putRanges(ctx, t, kv.Range{Span: keys.Span{Start: before.Span.Start, End: after.Span.End}, Group: before.Group})
	})
}

// move runs a change of the span map. Other nodes find out when a group refuses them.
func (a *Admin) move(ctx context.Context, affected keys.Span, change func(*txn.Txn) error) error {
	defer a.node.Forget(affected)
	return a.db.Run(ctx, change)
}
