package server

import (
	"context"
	"math"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/meridian-sql/meridian/planner"
)

func (n *Node) metrics() http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{n}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

// A collector reads only what the node knows by itself, so it works without a majority.
type collector struct{ *Node }

// Describe says nothing, which leaves the metrics to describe themselves.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	m := metrics(out)
	m.gauge("ready", "Whether the node can run a statement.", oneIf(c.ready(context.Background()) == nil))
	_ = c.whileServing(context.Background(), func(context.Context) error { // otherwise it has no more to say
		c.collectSQL(m)
		c.collectGroups(m)
		epsilon := math.Inf(1)
		if now := c.member.Node.Clock.Now(); now.Bounded() {
			epsilon = now.Epsilon().Seconds()
		}
		m.gauge("epsilon_seconds", "Half the width of TrueTime's interval.", epsilon)
		return nil
	})
}

func (c collector) collectSQL(m metrics) {
	totals, sessions := c.logins.Load().Usage()
	m.gauge("sessions", "Clients that are connected.", float64(sessions))
	m.counter("statement_errors_total", "Statements that failed.", totals.Errors)
	m.counter("commits_total", "Transactions that wrote and committed.", totals.Commits)
	m.counter("replays_total", "Aborted transactions that the node ran again.", totals.Replays)
	buckets, within := map[float64]uint64{}, uint64(0)
	for i, count := range totals.Latencies[:len(totals.Latencies)-1] {
		within += count
		buckets[planner.LatencyBucketEnd(i).Seconds()] = within
	}
	m <- prometheus.MustNewConstHistogram(describe("statement_duration_seconds", "How long statements took."), totals.Statements, totals.Time.Seconds(), buckets)
}

func (c collector) collectGroups(m metrics) {
	var replicas, led, fewestVoters, bytes float64
	for _, replica := range c.member.Node.Store.Replicas() {
		status := replica.Status()
		replicas, led, bytes = replicas+1, led+oneIf(status.Leader != 0), bytes+float64(status.Bytes)
		if voters := float64(len(status.Voters)); voters > 0 && (fewestVoters == 0 || voters < fewestVoters) {
			fewestVoters = voters
		}
	}
	m.gauge("replicas", "Groups that the node has a replica of.", replicas)
	m.gauge("groups_led", "Groups that the node leads.", led)
	m.gauge("fewest_voters", "The fewest voters that any of the node's groups has.", fewestVoters)
	m.gauge("replica_bytes", "The size of the node's replicas, before compression.", bytes)
}

type metrics chan<- prometheus.Metric

func describe(name, help string) *prometheus.Desc {
	return prometheus.NewDesc("meridian_"+name, help, nil, nil)
}

func (m metrics) gauge(name, help string, value float64) {
	m <- prometheus.MustNewConstMetric(describe(name, help), prometheus.GaugeValue, value)
}

func (m metrics) counter(name, help string, value uint64) {
	m <- prometheus.MustNewConstMetric(describe(name, help), prometheus.CounterValue, float64(value))
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
