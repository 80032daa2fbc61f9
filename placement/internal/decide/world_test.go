package decide

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

var testLimits = Limits{GroupBytes: 4 << 30, SplitLoad: 50_000, MergeAfter: time.Minute}

// A world is a Cluster in which every step succeeds, and takes one round.
type world struct {
	Cluster
	*rand.Rand
	rounds, steps int
	copied        int64
	planning      time.Duration
}

// newWorld has nodes in four zones of each of three regions. Its groups begin on the first half of them, at random.
func newWorld(seed uint64, nodes, groups int) *world {
	w := &world{Rand: rand.New(rand.NewPCG(seed, 0)), Cluster: Cluster{Limits: testLimits, Masters: []uint32{1, 2, 3}, Policies: map[uint32]Policy{
		1: {Name: "near", Voters: 3, Regions: []string{"r0", "r1"}, ReaderRegions: []string{"r2"}, Readers: 1, Leader: "r0"},
		2: {Name: "wide", Voters: 5},
	}}}
	for i := range nodes {
		w.Nodes = append(w.Nodes, Node{ID: uint32(i + 1), Region: fmt.Sprint("r", i%3), Zone: fmt.Sprint("z", i/3%4)})
	}
	for i := range groups {
		g := Group{ID: uint32(i + 1), Meta: i == 0, Spans: 1, Bytes: 1<<30 + w.Int64N(2<<30)}
		if i%10 >= 8 {
			g.Policy.Placement = uint32(i%10 - 7)
		}
		for len(g.Voters) < 3 {
			if id := uint32(1 + w.IntN(nodes/2)); !g.has(id) {
				g.Voters = append(g.Voters, id)
			}
		}
		g.Leader = g.Voters[0]
		w.Groups = append(w.Groups, g)
	}
	return w
}

// converge runs the driver until it has nothing left to do, even once every group has settled.
func (w *world) converge(t testing.TB) {
	for limit := w.rounds + 2000; w.rounds < limit; w.rounds++ {
		for i := range w.Groups {
			g := &w.Groups[i]
			if g.Settled, g.Inspected = time.Hour, true; w.Nodes[g.Leader-1].Health != Live {
				g.Leader = g.Voters[slices.IndexFunc(g.Voters, func(id uint32) bool { return w.Nodes[id-1].Health == Live })]
			}
		}
		w.Masters = slices.Sorted(slices.Values(Masters(&w.Cluster)))
		start := time.Now()
		steps := Plan(&w.Cluster)
		if w.planning = max(w.planning, time.Since(start)); len(steps) == 0 {
			return
		}
		for _, step := range steps {
			w.apply(t, step)
		}
	}
	t.Fatalf("no end in sight: %v", Plan(&w.Cluster))
}

func (w *world) apply(t testing.TB, step Step) {
	g := &w.Groups[step.Group-1]
	without := func(nodes []uint32, id uint32) []uint32 {
		return slices.DeleteFunc(slices.Clone(nodes), func(n uint32) bool { return n == id })
	}
	switch w.steps++; step.Kind {
	case Lead:
		g.Leader = step.Add
	case ChangeVoters, ChangeReaders:
		g.Voters, g.Readers = without(g.Voters, step.Remove), without(without(g.Readers, step.Remove), step.Add)
		if step.Add != 0 && step.Kind == ChangeVoters {
			g.Voters, w.copied = append(g.Voters, step.Add), w.copied+g.Bytes
		} else if step.Add != 0 {
			g.Readers, w.copied = append(g.Readers, step.Add), w.copied+g.Bytes
		}
		if step.Remove == g.Leader {
			g.Leader = step.Add
		}
	case SplitBySize:
		g.Bytes /= 2
		w.Groups = append(w.Groups, Group{ID: uint32(len(w.Groups) + 1), Policy: step.Policy, Voters: step.Voters, Leader: step.Voters[0], Spans: 1, Bytes: g.Bytes})
	case Merge:
		w.Groups[step.To-1].Bytes += g.Bytes
		g.Bytes, g.Spans = 0, 0
	case Relabel:
		g.Spare = step.Spare
	default:
		t.Fatalf("unexpected %+v", step)
	}
	if !slices.Contains(g.Voters, g.Leader) || len(g.Voters) < 3 {
		t.Fatalf("%+v left %+v", step, g)
	}
}

// check fails the test unless every policy is met. It returns the greatest ratio of two nodes' bytes, and of their leaders, within a region.
func (w *world) check(t testing.TB) (bytes, leaders float64) {
	judge := NewJudge(&w.Cluster)
	held, led := make([]float64, len(w.Nodes)+1), make([]float64, len(w.Nodes)+1)
	for _, g := range w.Groups {
		zones := map[Node]bool{}
		for _, id := range slices.Concat(g.Voters, g.Readers) {
			zones[Node{Zone: w.Nodes[id-1].Zone, Region: w.Nodes[id-1].Region}] = true
			held[id] += float64(g.Bytes)
		}
		if problem := judge.Problem(&g); problem != "" || len(zones) != len(g.Voters)+len(g.Readers) || g.Bytes > w.Limits.GroupBytes && !g.Meta {
			t.Fatalf("%+v is in %d zones: %s", g, len(zones), problem)
		}
		if !g.Spare {
			led[g.Leader]++
		}
	}
	for _, a := range w.Nodes {
		for _, b := range w.Nodes {
			if a.Region == b.Region && b.Health == Live && b.Duty == Serving {
				bytes, leaders = max(bytes, held[a.ID]/held[b.ID]), max(leaders, led[a.ID]/led[b.ID])
			}
		}
	}
	return bytes, leaders
}
