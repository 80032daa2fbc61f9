package usage

import (
	"cmp"
	"maps"
	"math/bits"
	"slices"
	"sync"
	"time"
)

const (
	// maxStatements bounds the shapes that are kept. Beyond it the least recent quarter goes.
	maxStatements = 2000
	// A sample is taken every SampleEvery, and the last keptSamples are kept.
	SampleEvery = 2 * time.Second
	keptSamples = 300
	// Each bucket of latency ends at twice where the one before does.
	firstBucket = 32 * time.Microsecond
	buckets     = 22
)

// BucketEnd returns the greatest latency in a bucket. The last one has no end.
func BucketEnd(i int) time.Duration { return firstBucket << i }

// Totals count a node's work since it started.
type Totals struct {
	Statements, Errors, Commits, Replays uint64
	Time                                 time.Duration
	Latencies                            [buckets]uint64
}

// A Key is what statements are told apart by.
type Key struct {
	Database, Role uint32
	Shape          string
}

// Statement sums up the runs of a statement.
type Statement struct {
	Key
	Calls, Errors, Replays, Rows int64
	Time, Longest                time.Duration
	// Last is when it last began, in microseconds since 1970.
	Last int64
}

// Add adds other runs.
func (s *Statement) Add(other *Statement) {
	s.Calls, s.Errors, s.Replays, s.Rows = s.Calls+other.Calls, s.Errors+other.Errors, s.Replays+other.Replays, s.Rows+other.Rows
	s.Time, s.Longest, s.Last = s.Time+other.Time, max(s.Longest, other.Longest), max(s.Last, other.Last)
}

// A Sample describes a node over the moments before At, which is in microseconds since 1970.
type Sample struct {
	Node uint32
	At   int64
	// Epsilon is negative while the clock has no majority.
	Epsilon time.Duration
	// These are for each second.
	Statements, Commits, Errors float64
	// These are zero without statements.
	Median, P99 time.Duration
}

// A Meter is safe for concurrent use. Its zero value is ready.
type Meter struct {
	mu         sync.Mutex
	totals     Totals
	statements map[Key]*Statement
	samples    []Sample
	// sampled is totals as of the last sample.
	sampled Totals
}

// Note counts one run of a statement, or with no Calls a part of one.
func (m *Meter) Note(run *Statement) {
	m.mu.Lock()
	defer m.mu.Unlock()
	t := &m.totals
	t.Statements, t.Errors, t.Replays = t.Statements+uint64(run.Calls), t.Errors+uint64(run.Errors), t.Replays+uint64(run.Replays)
	t.Latencies[min(bits.Len64(uint64(max(run.Time-1, 0)/firstBucket)), buckets-1)] += uint64(run.Calls)
	t.Time += run.Time
	if run.Shape == "" {
		return
	}
	s := m.statements[run.Key]
	if s == nil {
		m.makeRoom()
		s = &Statement{Key: run.Key}
		m.statements[run.Key] = s
	}
	s.Add(run)
}

func (m *Meter) makeRoom() {
	if m.statements == nil {
		m.statements = map[Key]*Statement{}
	}
	if len(m.statements) >= maxStatements {
		oldestFirst := slices.SortedFunc(maps.Values(m.statements), func(a, b *Statement) int { return cmp.Compare(a.Last, b.Last) })
		for _, s := range oldestFirst[:maxStatements/4] {
			delete(m.statements, s.Key)
		}
	}
}

// NoteCommit counts a transaction that wrote.
func (m *Meter) NoteCommit() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.totals.Commits++
}

// Totals returns the counts so far.
func (m *Meter) Totals() Totals {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.totals
}

// Statements returns the statements that are kept.
func (m *Meter) Statements() (all []Statement) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, s := range m.statements {
		all = append(all, *s)
	}
	return all
}

// Forget drops the statements.
func (m *Meter) Forget() {
	m.mu.Lock()
	defer m.mu.Unlock()
	clear(m.statements)
}

// Sample completes a sample from the work done in some time, since the last one, and keeps it.
func (m *Meter) Sample(s Sample, elapsed time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	now, before := m.totals, m.sampled
	rate := func(now, before uint64) float64 { return float64(now-before) / elapsed.Seconds() }
	s.Statements, s.Commits, s.Errors = rate(now.Statements, before.Statements), rate(now.Commits, before.Commits), rate(now.Errors, before.Errors)
	for i := range now.Latencies {
		now.Latencies[i] -= before.Latencies[i]
	}
	count := float64(now.Statements - before.Statements)
	s.Median, s.P99 = latencyAt(&now.Latencies, count*0.5), latencyAt(&now.Latencies, count*0.99)
	m.samples, m.sampled = append(m.samples[max(len(m.samples)+1-keptSamples, 0):], s), m.totals
}

// latencyAt estimates the latency that some number of statements were within.
func latencyAt(counts *[buckets]uint64, rank float64) time.Duration {
	var start time.Duration
	for i, count := range counts {
		if count > 0 && rank <= float64(count) {
			return start + time.Duration(rank/float64(count)*float64(BucketEnd(i)-start))
		}
		rank, start = rank-float64(count), BucketEnd(i)
	}
	return 0
}

// Samples returns the samples that are kept, oldest first.
func (m *Meter) Samples() []Sample {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.samples)
}
