package rpc

import (
	"context"
	"sync/atomic"
)

// Traffic counts calls to other nodes, and the bytes of their requests and replies. A nil one counts nothing.
type Traffic struct{ calls, bytes atomic.Int64 }

type trafficKey struct{}

// WithTraffic returns a context whose calls are counted in t.
func WithTraffic(ctx context.Context, t *Traffic) context.Context {
	return context.WithValue(ctx, trafficKey{}, t)
}

// TrafficOf returns what counts the calls made under a context, or nil.
func TrafficOf(ctx context.Context) *Traffic {
	t, _ := ctx.Value(trafficKey{}).(*Traffic)
	return t
}

// Add counts some calls.
func (t *Traffic) Add(calls, bytes int64) {
	if t != nil {
		t.calls.Add(calls)
		t.bytes.Add(bytes)
	}
}

// Totals returns the counts so far.
func (t *Traffic) Totals() (calls, bytes int64) { return t.calls.Load(), t.bytes.Load() }
