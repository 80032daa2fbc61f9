package placement

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/placement/internal/decide"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

const (
	inspectEvery = 250 * time.Millisecond
	// A fragment's root row is in another group, so nothing tells of a change to it.
	fragmentsEvery = 5 * time.Second
)

// An inspection is what a leader found in its group, and what that rests on.
type inspection struct {
	decide.Contents
	layout *layout
	state  *group.State
	at     time.Time
}

type inspections struct {
	mu      sync.Mutex
	byGroup map[uint32]*inspection
}

func (is *inspections) get(id uint32) *inspection {
	is.mu.Lock()
	defer is.mu.Unlock()
	return is.byGroup[id]
}

// contents returns what is known of a group, unless its spans have changed since.
func (is *inspections) contents(status group.Status) decide.Contents {
	if i := is.get(status.Group); i != nil && i.state.Handovers == status.Handovers {
		return i.Contents
	}
	return decide.Contents{}
}

// inspect looks after the groups that this node leads, for at most a tenth of its time.
func (a *Admin) inspect(ctx context.Context) {
	for pause := inspectEvery; kv.Sleep(ctx, pause) == nil; {
		start, found := time.Now(), map[uint32]*inspection{}
		for _, tenure := range a.node.Store.Tenures() {
			i, err := a.inspectGroup(ctx, tenure, a.inspections.get(tenure.Group()))
			if err != nil {
				a.node.Log.Debug("a group will be inspected again", "group", tenure.Group(), "error", err)
			}
			found[tenure.Group()] = i
		}
		a.inspections.mu.Lock()
		a.inspections.byGroup = found
		a.inspections.mu.Unlock()
		pause = min(max(inspectEvery, 9*time.Since(start)), time.Minute)
		a.countPartners(ctx)
	}
}

func (a *Admin) inspectGroup(ctx context.Context, tenure *group.Tenure, last *inspection) (*inspection, error) {
	state := tenure.State()
	l, err := a.layout()
	if err != nil || tenure.Group() == kv.MetaGroup {
		return nil, err
	}
	current := last != nil && last.layout == l && last.state.Descriptor == state.Descriptor &&
		(time.Since(last.at) < fragmentsEvery || len(l.fragments(state.Spans)) == 0)
	if current && last.state.Bytes == state.Bytes && !last.Appending {
		return last, nil
	}
	i := &inspection{layout: l, state: state, at: time.Now()}
	if current && len(last.Wants) == 1 {
		if current, err = l.stillWants(tenure, last); err != nil {
			return nil, err
		}
	}
	if current && len(last.Wants) == 1 {
		i.Contents, i.at = last.Contents, last.at
	} else {
		wanted, err := a.sortKeys(ctx, tenure, l)
		if err != nil {
			return nil, err
		}
		i.Inspected, i.Wants = true, slices.SortedFunc(maps.Keys(wanted), func(a, b PolicyID) int { return cmp.Compare(a.Placement, b.Placement) })
		i.Abandoned = !slices.ContainsFunc(state.Spans, func(s keys.Span) bool { return l.Directory(s.Start) != nil })
	}
	if i.Appending = false; state.Bytes > l.Limits.GroupBytes/2 {
		tail, err := l.tail(tenure)
		i.Appending = tail != nil
		return i, err
	}
	return i, nil
}

// stillWants looks only at the root rows that were written after an inspection that found one policy.
func (l *layout) stillWants(tenure *group.Tenure, last *inspection) (bool, error) {
	since := last.state.Closed
	for _, p := range last.state.Prepared {
		since = min(since, p.Timestamp-1)
	}
	same, wants := true, last.Wants[0]
	err := l.eachRoot(tenure, since, func(key []byte, id PolicyID, named bool) {
		same = same && (named && id == wants || !named && keys.AnyCovers(l.ruled[wants], keys.Point(key)))
	})
	return same, err
}

// eachRoot visits the root rows, written after since, of the tables whose directories name their policies.
// A deleted directory keeps its policy until its versions are collected, so that they do not leave their region.
func (l *layout) eachRoot(tenure *group.Tenure, since truetime.Timestamp, visit func(key []byte, id PolicyID, named bool)) error {
	if len(l.Keyed) == 0 {
		return nil
	}
	spans := tenure.State().Spans
	view, err := tenure.ViewSince(spans, since, truetime.Forever)
	if err != nil {
		return err
	}
	var done []byte
	for _, keyed := range l.Keyed {
		for _, span := range view.Occupied(keyed.Family, keys.Common([]keys.Span{keyed.Span}, spans)) {
			for m := range view.Versions(keyed.Family, span, truetime.Forever) {
				if m.Value == nil || m.Timestamp <= since || bytes.Equal(m.Key, done) {
					continue
				}
				done = append(done[:0], m.Key...)
				id, named, err := keyed.PolicyOf(txn.Row{Key: m.Key, Value: m.Value})
				if err != nil {
					return errors.Join(err, view.Close())
				}
				visit(m.Key, id, named)
			}
		}
	}
	return view.Close()
}

// A fragment is the later part of a directory that names its policy.
type fragment struct {
	keyed *Keyed
	root  []byte
}

func (l *layout) fragments(spans []keys.Span) (found []fragment) {
	for i := range l.Keyed {
		for _, span := range keys.Common([]keys.Span{l.Keyed[i].Span}, spans) {
			if root := l.Directory(span.Start); root != nil && len(root) < len(span.Start) {
				found = append(found, fragment{&l.Keyed[i], root})
			}
		}
	}
	return found
}

// sortKeys divides a group's keys among the policies that they should be under.
func (a *Admin) sortKeys(ctx context.Context, tenure *group.Tenure, l *layout) (map[PolicyID][]keys.Span, error) {
	spans := tenure.State().Spans
	wanted := map[PolicyID][]keys.Span{}
	var exceptions []keys.Span
	note := func(key []byte, id PolicyID, named bool) {
		if named {
			directory := keys.Prefix(bytes.Clone(key))
			wanted[id], exceptions = append(wanted[id], directory), append(exceptions, directory)
		}
	}
	if err := l.eachRoot(tenure, 0, note); err != nil {
		return nil, err
	}
	for _, f := range l.fragments(spans) {
		rows, err := a.readRoot(ctx, f)
		if err != nil {
			return nil, err
		}
		if len(rows) == 0 { // it stays where it is
			exceptions = append(exceptions, keys.Prefix(f.root))
			continue
		}
		id, named, err := f.keyed.PolicyOf(rows[0])
		if err != nil {
			return nil, err
		}
		note(f.root, id, named)
	}
	rest := keys.Subtract(spans, keys.Merge(exceptions)...)
	for id, ruled := range l.ruled {
		wanted[id] = append(wanted[id], keys.Common(rest, ruled)...)
	}
	for id := range wanted {
		if wanted[id] = keys.Common(keys.Merge(wanted[id]), spans); len(wanted[id]) == 0 {
			delete(wanted, id)
		}
	}
	return wanted, nil
}

func (a *Admin) readRoot(ctx context.Context, f fragment) (storage.Rows, error) {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	now, err := a.node.Clock.Bounded(ctx)
	if err != nil {
		return nil, err
	}
	rows, _, err := a.node.Scan(ctx, storage.Scan{Family: f.keyed.Family, Spans: []keys.Span{keys.Point(f.root)}, Timestamp: now.Latest})
	return rows, err
}
