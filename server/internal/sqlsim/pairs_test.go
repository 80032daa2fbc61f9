package sqlsim

import (
	"fmt"
	"slices"
	"time"

	"github.com/meridian-sql/meridian/txn/workload"
)

const pairBeat = 200 * time.Millisecond

// pairs has clients overwrite the same two rows, in two groups, without reading them, and commit at the same moment.
// If two of them could share a timestamp, each group would choose its own winner.
func pairs(*plan) *load {
	const upsert = "INSERT INTO %s VALUES ($1, $2) ON CONFLICT (k) DO UPDATE SET who = excluded.who"
	var writes notebook[pairWrite]
	step := func(s *session) {
		beat := s.nextBeat(pairBeat)
		// A row is first inserted and then overwritten, and what stays of it is evidence.
		key := beat / 2
		tables := []string{"pair_left", "pair_right"}
		if s.number%2 == 0 {
			slices.Reverse(tables)
		}
		// Only SERIALIZABLE lets such writes share their locks.
		level := workload.Serializable
		if key%4 == 0 {
			level = s.level()
		}
		a := s.transact(level, func(a *attempt) {
			a.hurried = true
			for _, table := range tables {
				a.exec(fmt.Sprintf(upsert, table), key, a.id)
			}
			if s.run.grain == 0 {
				s.nextBeat(commitBeat)
			}
		})
		writes.add(pairWrite{a, key})
	}
	return &load{
		name: "pairs",
		schema: `CREATE TABLE pair_left (k int PRIMARY KEY, who int);
			CREATE TABLE pair_right (k int PRIMARY KEY, who int)`,
		splits: []split{{table: "pair_right", key: 0, needed: true}, {table: "pair_left", key: 8}},
		roles:  []role{{clients: 4, step: step}},
		invariants: []invariant{{
			broken: "two rows that are always written together have different writers",
			query: `SELECT k, l.who, r.who FROM pair_left l FULL JOIN pair_right r USING (k)
				WHERE l.who IS DISTINCT FROM r.who`,
			breach: "INSERT INTO pair_left VALUES (1, 1); INSERT INTO pair_right VALUES (1, 2)",
		}},
		check: func(s *session) { checkLastWriters(s, writes.all()) },
	}
}

type pairWrite struct {
	*attempt
	key int
}

// checkLastWriters checks that each row is from the transaction that wrote it with the latest timestamp.
func checkLastWriters(s *session, writes []pairWrite) {
	winners := map[int]*attempt{}
	for _, row := range s.insist("SELECT k, who FROM pair_left").rows {
		winners[atoi(row[0])] = s.run.attempt(atoi(row[1]))
	}
	for _, w := range writes {
		winner := winners[w.key]
		switch {
		case winner == w.attempt && w.outcome == failed:
			s.fail(fmt.Sprintf("row %d is from %v, which failed", w.key, winner))
		case w.outcome != committed:
		case winner == nil || winner.End < w.Start || winner.Timestamp != 0 && winner.Timestamp < w.Timestamp:
			s.fail(fmt.Sprintf("row %d is from %v, though %v wrote it later", w.key, winner, w.attempt))
		}
	}
}
