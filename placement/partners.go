package placement

import (
	"context"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/placement/internal/decide"
)

// Two directories are partners once they are sampled committing together this often within partnersWithin.
const (
	partnerSightings = 8
	partnersWithin   = time.Minute
	maxPartners      = 16
)

type partnerCounts struct {
	// These belong to the goroutine that inspects.
	since  time.Time
	counts map[[2]string]int

	mu    sync.Mutex
	found []decide.Partners
}

func (a *Admin) countPartners(ctx context.Context) {
	c := &a.partners
	samples := a.db.TakePartners()
	l, err := a.layout()
	if err != nil {
		return
	}
	if c.counts == nil || time.Since(c.since) > partnersWithin {
		c.since, c.counts = time.Now(), map[[2]string]int{}
	}
	for _, sample := range samples {
		pair := decide.Partners{Directories: [2]keys.Span{l.directory(sample[0]), l.directory(sample[1])}}
		name := [2]string{string(pair.Directories[0].Start), string(pair.Directories[1].Start)}
		if c.counts[name]++; c.counts[name]%partnerSightings != 0 || name[0] == name[1] {
			continue
		}
		for i, key := range sample {
			r, _ := a.node.Locate(ctx, key) // the driver passes over a group of zero
			pair.Groups[i] = r.Group
		}
		c.mu.Lock()
		c.found = append(c.found[max(len(c.found)+1-maxPartners, 0):], pair)
		c.mu.Unlock()
	}
}

func (c *partnerCounts) take() (found []decide.Partners) {
	c.mu.Lock()
	defer c.mu.Unlock()
	found, c.found = c.found, nil
	return found
}
