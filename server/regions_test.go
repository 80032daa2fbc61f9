package server_test

import (
	"io"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// delayTo returns the address of a relay that holds back whatever is sent to target. Every node has one for its
// RPC address, and frames flow only towards a listener, so a round trip takes twice the delay.
func delayTo(t testing.TB, target string, delay time.Duration) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for {
			from, err := listener.Accept()
			if err != nil {
				return
			}
			go relay(from, target, delay)
		}
	}()
	return listener.Addr().String()
}

func relay(from net.Conn, target string, delay time.Duration) {
	defer func() { _ = from.Close() }()
	to, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	type packet struct {
		due  time.Time
		data []byte
	}
	packets := make(chan packet, 4096)
	defer close(packets)
	go func() { _, _ = io.Copy(from, to) }()
	go func() {
		for p := range packets {
			time.Sleep(time.Until(p.due))
			_, _ = to.Write(p.data) // the copy above ends the connection
		}
		_ = to.Close()
	}()
	for buffer := make([]byte, 256<<10); ; {
		n, err := from.Read(buffer)
		if err != nil {
			return
		}
		packets <- packet{time.Now().Add(delay), slices.Clone(buffer[:n])}
	}
}

func timed(b *testing.B, conn *pgconn.PgConn, sql string) time.Duration {
	start := time.Now()
	run(b, conn, sql)
	return time.Since(start)
}

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }

// BenchmarkRegions has a node in each of three regions, and times statements in the leader's region and in another.
func BenchmarkRegions(b *testing.B) {
	for _, trip := range []time.Duration{30 * time.Millisecond, 70 * time.Millisecond} {
		b.Run(trip.String(), func(b *testing.B) {
			conns := startApart(b, trip, "a", "b", "c")
			run(b, conns[0], "CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t VALUES (1, 0)")
			expectSoon(b, conns[0], "SELECT DISTINCT voters, leader_node FROM meridian.groups", "3 1")
			time.Sleep(10 * time.Second) // for the time masters to change and draw together
			times := map[string][]time.Duration{}
			for b.Loop() {
				for i, where := range []string{"leader", "other"} {
					for _, step := range []struct{ name, staleness, sql string }{
						{"stale", "MAX_STALENESS 10s", "SELECT n FROM t WHERE id = 1"},
						{"strong", "STRONG", "SELECT n FROM t WHERE id = 1"},
						{"commit", "STRONG", "UPDATE t SET n = n + 1 WHERE id = 1"},
					} {
						run(b, conns[i], "SET spanner.read_only_staleness = '"+step.staleness+"'")
						name := step.name + "-" + where
						times[name] = append(times[name], timed(b, conns[i], step.sql))
					}
				}
			}
			for name, all := range times {
				slices.Sort(all)
				b.ReportMetric(milliseconds(all[len(all)/2]), "ms/"+name)
			}
		})
	}
}
