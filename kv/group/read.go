package group

import (
	"context"
	"encoding/binary"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
)

// ScanAt is Scan once the spans are complete up to its timestamp. The caller must see out the commit wait of Page.Newest.
func (r *Replica) ScanAt(ctx context.Context, scan *storage.Scan) (storage.Page, error) {
	if err := r.awaitSafe(ctx, scan.Family, scan.Spans, scan.Timestamp); err != nil {
		return storage.Page{}, err
	}
	return r.Scan(scan)
}

// Scan reads a page of the data applied so far, as from View.
func (r *Replica) Scan(scan *storage.Scan) (storage.Page, error) {
	r.countRead(scan.Spans)
	if len(scan.Spans) == 1 && scan.Spans[0].IsPoint() {
		key := scan.Spans[0].Start
		if found, ok, err := r.cached(scan.Family, key, scan.Timestamp); ok && found.Value != nil {
			return storage.Page{Rows: storage.Rows{{Key: key, Value: found.Value}}, Newest: found.Timestamp}, nil
		} else if ok || err != nil {
			return storage.Page{Newest: found.Timestamp}, err
		}
	}
	view, err := r.ViewSince(scan.Spans, 0, scan.Timestamp)
	if err != nil {
		return storage.Page{}, err
	}
	page := view.Scan(scan)
	return page, view.Close()
}

// CachedAt is ScanAt for one key, if the row cache can answer it.
func (r *Replica) CachedAt(ctx context.Context, family keys.Family, key []byte, ts truetime.Timestamp) (found storage.Point, ok bool) {
	spans := []keys.Span{keys.Point(key)}
	if r.awaitSafe(ctx, family, spans, ts) != nil {
		return found, false
	}
	if found, ok, _ = r.cached(family, key, ts); ok {
		r.countRead(spans)
	}
	return found, ok
}

func (r *Replica) cached(family keys.Family, key []byte, ts truetime.Timestamp) (storage.Point, bool, error) {
	r.dataMu.RLock()
	defer r.dataMu.RUnlock()
	if err := r.checkRead([]keys.Span{keys.Point(key)}, ts); err != nil {
		return storage.Point{}, false, err
	}
	return r.store.engine.Cached(r.group, family, key, ts)
}

// FirstPresent returns the first of some ascending points that has a row now, or nil.
func (r *Replica) FirstPresent(family keys.Family, points []keys.Span) ([]byte, error) {
	r.countRead(points)
	r.dataMu.RLock()
	defer r.dataMu.RUnlock()
	if err := r.checkRead(points, truetime.Forever); err != nil {
		return nil, err
	}
	if absent, err := r.store.engine.AfterAll(r.group, family, points[0].Start); absent || err != nil {
		return nil, err
	}
	view, err := r.store.engine.View(r.group)
	if err != nil {
		return nil, err
	}
	key := view.FirstPresent(family, points)
	return key, view.Close()
}

// ViewAt opens a view in which some ascending spans are complete up to ts. The
// caller must see out the commit wait of the newest version that it returns.
func (r *Replica) ViewAt(ctx context.Context, family keys.Family, spans []keys.Span, ts truetime.Timestamp) (*storage.View, error) {
	return r.ViewBetween(ctx, family, spans, ts, ts)
}

// ViewBetween is ViewAt for every timestamp from since to until.
func (r *Replica) ViewBetween(ctx context.Context, family keys.Family, spans []keys.Span, since, until truetime.Timestamp) (*storage.View, error) {
	if err := r.awaitSafe(ctx, family, spans, until); err != nil {
		return nil, err
	}
	return r.View(spans, since)
}

// Changes opens a view that has every version in some ascending spans from after since up to until.
func (r *Replica) Changes(ctx context.Context, spans []keys.Span, since, until truetime.Timestamp) (*storage.View, error) {
	if err := r.awaitSafe(ctx, keys.AllFamilies, spans, until); err != nil {
		return nil, err
	}
	return r.ViewSince(spans, since, until)
}

// View opens a view of the data applied so far, if the group owns the spans and has
// their versions from ts on. It counts as load.
func (r *Replica) View(spans []keys.Span, ts truetime.Timestamp) (*storage.View, error) {
	r.countRead(spans)
	return r.ViewSince(spans, 0, ts)
}

// ViewSince is View for the node's own work. See storage.Engine.ViewSince.
func (r *Replica) ViewSince(spans []keys.Span, since, ts truetime.Timestamp) (*storage.View, error) {
	r.dataMu.RLock()
	defer r.dataMu.RUnlock()
	if err := r.checkRead(spans, ts); err != nil {
		return nil, err
	}
	return r.store.engine.ViewSince(r.group, since)
}

// checkRead is called under dataMu.
func (r *Replica) checkRead(spans []keys.Span, ts truetime.Timestamp) error {
	if r.removed.Load() {
		return r.store.noReplica(r.group)
	}
	state := r.State()
	if !state.Owns(spans...) {
		return rpc.Errorf(rpc.WrongGroup, "group %d does not own %v", r.group, keys.Hull(spans))
	}
	if horizon := state.Horizon(spans); ts < horizon {
		return &rpc.Error{Code: rpc.TooOld, Message: "versions before " + horizon.String() + " have been collected", Horizon: horizon}
	}
	return nil
}

// Outcome returns the timestamp at which a Commit with this deadline was applied, or zero.
func (t *Tenure) Outcome(id TxnID, deadline truetime.Timestamp) (truetime.Timestamp, error) {
	t.dataMu.RLock()
	defer t.dataMu.RUnlock()
	if t.removed.Load() {
		return 0, t.store.noReplica(t.group)
	}
	if deadline < t.State().Forgotten {
		return 0, rpc.Errorf(rpc.Failed, "the outcome of transaction %v has been forgotten", id)
	}
	view, err := t.store.engine.View(t.group)
	if err != nil {
		return 0, err
	}
	record := view.Record(appendTxn(outcomesAt(deadline), id))
	if err := view.Close(); err != nil || record == nil {
		return 0, err
	}
	return truetime.Timestamp(binary.BigEndian.Uint64(record)), nil
}
