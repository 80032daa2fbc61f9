package server

import (
	"slices"
	"testing"
	"time"
)

// BenchmarkCommitWait times the whole wait on three idle nodes. In a commit, replication runs during it.
func BenchmarkCommitWait(b *testing.B) {
	const anyPort = "127.0.0.1:0"
	var nodes []*Node
	var join []string
	for _, zone := range []string{"a", "b", "c"} {
		node, err := Start(b.Context(), Config{Dir: b.TempDir(), Zone: zone, Join: join, SQLAddr: anyPort, RPCAddr: anyPort, HTTPAddr: anyPort})
		if err != nil {
			b.Fatal(err)
		}
		b.Cleanup(func() { _ = node.Stop() })
		nodes, join = append(nodes, node), append(join, node.RPCAddr)
	}
	for len(nodes[0].member.Node.Clock.Config().Masters) < len(nodes) {
		time.Sleep(100 * time.Millisecond)
	}
	time.Sleep(5 * time.Second) // for the masters to draw together

	var epsilons, waits []time.Duration
	for b.Loop() {
		time.Sleep(3 * time.Millisecond)
		clock := nodes[len(waits)%len(nodes)].member.Node.Clock
		start, now := time.Now(), clock.Now()
		if err := clock.WaitAfter(b.Context(), now.Latest); err != nil {
			b.Fatal(err)
		}
		epsilons, waits = append(epsilons, now.Epsilon()), append(waits, time.Since(start))
	}
	for name, samples := range map[string][]time.Duration{"epsilon": epsilons, "wait": waits} {
		slices.Sort(samples)
		b.ReportMetric(float64(samples[len(samples)/2].Microseconds()), "µs/median-"+name)
		b.ReportMetric(float64(samples[len(samples)*99/100].Microseconds()), "µs/p99-"+name)
	}
}
