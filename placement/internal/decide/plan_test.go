package decide

import (
	"reflect"
	"strings"
	"testing"
	"time"
)

func TestTheDriverConvergesThroughGrowthAndLoss(t *testing.T) {
	for seed := range uint64(2) {
		w := newWorld(seed, 36, 800)
		for _, event := range []func(){
			func() {},
			func() { w.Nodes[4].Health, w.Nodes[9].Duty = Dead, Leaving },
			func() {
				for range 100 {
					w.Groups[w.IntN(len(w.Groups))].Bytes = []int64{1 << 20, 20 << 30}[w.IntN(2)]
				}
			},
			func() { w.Policies[2] = Policy{Name: "wide", Voters: 3} },
		} {
			event()
			w.converge(t)
			if bytes, leaders := w.check(t); bytes > 1.2 || leaders > 1.2 {
				t.Errorf("seed %d, round %d: bytes differ by %.2f and leaders by %.2f", seed, w.rounds, bytes, leaders)
			}
		}
	}
}

func TestSmallChangesOfSizeAndLoadMoveNothing(t *testing.T) {
	w := newWorld(1, 36, 1500)
	w.converge(t)
	before := w.steps
	for range 50 {
		for i := range w.Groups {
			w.Groups[i].Bytes += w.Int64N(2<<20) - 1<<20
			w.Groups[i].Load = w.IntN(1000)
		}
		w.converge(t)
	}
	if moved := w.steps - before; moved > 15 {
		t.Errorf("noise caused %d steps", moved)
	}
}

func TestPlanIsPure(t *testing.T) {
	a, b := newWorld(1, 36, 300), newWorld(1, 36, 300)
	if first, second := Plan(&a.Cluster), Plan(&a.Cluster); len(first) == 0 || !reflect.DeepEqual(first, second) || !reflect.DeepEqual(a.Cluster, b.Cluster) {
		t.Error("two plans differ, or the description has changed")
	}
}

func TestKeysStayWhileTheirPolicyCannotBeMet(t *testing.T) {
	c := &Cluster{
		Limits: testLimits, Masters: []uint32{1, 2, 3}, Policies: map[uint32]Policy{1: {Name: "europe", Voters: 3, Regions: []string{"eu"}}},
		Nodes: []Node{{ID: 1, Region: "us"}, {ID: 2, Region: "eu", Zone: "a"}, {ID: 3, Region: "eu", Zone: "b"}},
		Groups: []Group{{
			ID: 2, Leader: 1, Voters: []uint32{1, 2, 3}, Spans: 1, Settled: time.Hour,
			Contents: Contents{Inspected: true, Wants: []PolicyID{{}, {Placement: 1}}},
		}},
	}
	judge := NewJudge(c)
	if steps := Plan(c); len(steps) > 0 || !strings.Contains(judge.Problem(&c.Groups[0]), "europe") || !strings.Contains(judge.Unmet(new(c.Policies[1])), "there are 2") {
		t.Errorf("steps %+v, problem %q", steps, judge.Problem(&c.Groups[0]))
	}
	c.Nodes = append(c.Nodes, Node{ID: 4, Region: "eu", Zone: "c"})
	if steps := Plan(c); len(steps) != 1 || steps[0].Kind != Rehome || !reflect.DeepEqual(steps[0].Voters, []uint32{4, 2, 3}) {
		t.Errorf("steps %+v", steps)
	}
}

func TestALeaderFollowsItsCallerWhereThatCostsNoBalance(t *testing.T) {
	for name, test := range map[string]struct {
		change func(*Cluster)
		moves  bool
	}{
		"plain":                 {func(*Cluster) {}, true},
		"hot":                   {func(c *Cluster) { c.Groups[0].Load = 20_000 }, true},
		"no caller":             {func(c *Cluster) { c.Groups[0].Caller = 0 }, false},
		"no voter":              {func(c *Cluster) { c.Groups[0].Caller = 4 }, false},
		"draining":              {func(c *Cluster) { c.Nodes[1].Duty = Draining }, false},
		"another region leads":  {func(c *Cluster) { c.Groups[0].Policy.Leader = "a" }, false},
		"just changed":          {func(c *Cluster) { c.Groups[0].Settled = time.Second }, false},
		"the caller leads more": {func(c *Cluster) { c.Groups[1].Leader = 2 }, false},
		"the caller is hot": {func(c *Cluster) {
			c.Groups = append(c.Groups, c.Groups[1])
			c.Groups[2].ID, c.Groups[2].Leader, c.Groups[2].Settled = 4, 1, 0
			c.Groups[0].Load, c.Groups[1].Load, c.Groups[1].Leader = 20_000, 20_000, 2
		}, false},
	} {
		group := Group{ID: 2, Leader: 1, Caller: 2, Voters: []uint32{1, 2, 3}, Pinned: true, Spans: 1, Settled: time.Hour}
		c := &Cluster{
			Limits: testLimits, Masters: group.Voters, Groups: []Group{group, group},
			Nodes: []Node{{ID: 1, Region: "a"}, {ID: 2, Region: "b"}, {ID: 3, Region: "c"}},
		}
		c.Groups[1].ID, c.Groups[1].Leader, c.Groups[1].Caller = 3, 3, 0
		test.change(c)
		var want []Step
		if test.moves {
			want = []Step{{Kind: Lead, Group: 2, Add: 2}}
		}
		if steps := Plan(c); !reflect.DeepEqual(steps, want) {
			t.Errorf("%s: steps %+v", name, steps)
		}
	}
}

// BenchmarkUniverse starts with half of 1,000 nodes empty and every replica placed at random, and later loses a zone.
func BenchmarkUniverse(b *testing.B) {
	for b.Loop() {
		w := newWorld(1, 1000, 100_000)
		var stored int64
		for _, g := range w.Groups {
			stored += 3 * g.Bytes
		}
		for _, event := range []string{"start", "a zone is lost"} {
			w.rounds, w.steps, w.copied = 0, 0, 0
			w.converge(b)
			bytes, leaders := w.check(b)
			b.Logf("%s: %d rounds, %d steps, %.2f of the bytes copied, longest plan %v; bytes within %.2f, leaders within %.2f",
				event, w.rounds, w.steps, float64(w.copied)/float64(stored), w.planning.Round(time.Millisecond), bytes, leaders)
			for i := 0; i < len(w.Nodes); i += 12 {
				w.Nodes[i].Health = Dead
			}
		}
	}
}
