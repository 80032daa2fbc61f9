package txn

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv"
)

const (
	partnersEvery = 20 * time.Millisecond
	maxPartners   = 256
)

// Partners are two keys that one transaction wrote in different groups.
type Partners [2][]byte

// partnerLog samples this node's two-phase commits, for placement to learn what belongs together.
type partnerLog struct {
	mu      sync.Mutex
	last    time.Time
	samples []Partners
}

func (l *partnerLog) note(participants []*participant) {
	if len(participants) < 2 {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.last) < partnersEvery || len(l.samples) >= maxPartners {
		return
	}
	var written [][]byte
	for _, i := range rand.Perm(len(participants)) {
		for m := range participants[i].effects.Writes.All() {
			if participants[i].Group != kv.MetaGroup && len(written) < 2 {
				written = append(written, bytes.Clone(m.Key))
			}
			break
		}
	}
	if len(written) == 2 {
		slices.SortFunc(written, bytes.Compare)
		l.last, l.samples = time.Now(), append(l.samples, Partners(written))
	}
}

// TakePartners returns the samples since the last call.
func (db *DB) TakePartners() (samples []Partners) {
	db.partners.mu.Lock()
	defer db.partners.mu.Unlock()
	samples, db.partners.samples = db.partners.samples, nil
	return samples
}
