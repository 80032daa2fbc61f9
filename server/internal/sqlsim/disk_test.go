package sqlsim

import (
	"testing"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

func TestAFailedReadIsAnIOErrorOnEveryNode(t *testing.T) {
	// The table is larger than the caches.
	table := &load{schema: `CREATE TABLE t (k int PRIMARY KEY, v text);
		INSERT INTO t SELECT k, (SELECT string_agg(md5((k * n)::text), '') FROM generate_series(1, 100) n)
		FROM generate_series(1, 500) k`}
	simulate(t, &plan{climate: calm, machines: 3, loads: []*load{table}}, func(r *run) {
		leader := r.universe.Leader(kv.FirstGroup)
		for _, m := range r.universe.Machines {
			const query = "SELECT max(v) FROM (SELECT v FROM t FOR SHARE) locked"
			s := r.newSession("reader", m)
			s.insist(query)
			leader.Glitch(1)
			_, err := s.send(query)
			if codeOf(err) != sqlerr.IOError {
				r.fail("at %s the error is %v", m.Addr, err)
			}
			s.insist(query)
			s.hangUp()
		}
	})
}
