package sqlsim

import (
	"fmt"
	"time"
)

// wideWithin is how long a statement that needs a whole table may take among the crowd, when there are no faults.
// A fair queue has it wait for each client at most once.
const wideWithin = 6 * time.Second

// crowd keeps a table busy with overlapping transactions of about 200 ms, so that there is never a moment when it is
// free. Statements that need all of it must still get their turn.
func crowd(p *plan) *load {
	const clients = 8
	linger := func(s *session) {
		s.transact(s.level(), func(a *attempt) {
			a.hurried = true
			a.exec("UPDATE stall SET up = up + 1, down = down - 1 WHERE id = $1", s.number%clients)
			time.Sleep(150 * time.Millisecond)
			s.pause(150 * time.Millisecond)
		})
	}
	wide := func(s *session) {
		a := s.autocommit(s.level(), func(a *attempt) {
			a.exec(s.pick(
				"UPDATE stall SET up = up + 1, down = down - 1",
				fmt.Sprintf("CREATE INDEX stall%d ON stall (id, up)", a.id),
			))
		})
		if took := time.Since(a.began); p.climate == calm && took > wideWithin {
			s.fail(fmt.Sprintf("%v starved for %v", a, took))
		}
	}
	return &load{
		name: "crowd",
		schema: `CREATE TABLE stall (id int PRIMARY KEY, up int, down int);
			INSERT INTO stall SELECT generate_series(0, 19), 0, 0`,
		splits: []split{{table: "stall", key: 4}},
		roles: []role{
			{clients: clients, step: linger},
			{clients: 1, pause: 500 * time.Millisecond, step: wide},
		},
		invariants: []invariant{{
			broken: "a row has half of an update",
			query:  "SELECT * FROM stall WHERE up + down <> 0",
			breach: "UPDATE stall SET up = 1",
		}},
	}
}
