package server_test

import (
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
)

// An ORM reads a row and writes it back, with no retry loop. Only the first few collisions may fail.
func TestReadThenWriteSeldomFails(t *testing.T) {
	const clients, rounds = 4, 150
	url := startNode(t)
	for _, read := range []string{
		"SELECT n FROM account WHERE id = 1",
		"SELECT n FROM owner JOIN account ON account.id = owner.account WHERE owner.id = 1",
		"EXECUTE balance(1)",
	} {
		config := newDatabase(t, url)
		observer := connect(t, config)
		run(t, observer, `CREATE TABLE account (id int PRIMARY KEY, n int); INSERT INTO account VALUES (1, 0);
			CREATE TABLE owner (id int PRIMARY KEY, account int); INSERT INTO owner VALUES (1, 1)`)
		var failed atomic.Int64
		var running sync.WaitGroup
		for range clients {
			conn := connect(t, config)
			run(t, conn, "PREPARE balance AS SELECT n FROM account WHERE id = $1")
			running.Go(func() {
				for range rounds {
					n, err := strconv.Atoi(outcomeOf(t.Context(), conn, "BEGIN; "+read))
					if err != nil {
						t.Errorf("%s: %v", read, err)
					}
					if outcomeOf(t.Context(), conn, fmt.Sprintf("UPDATE account SET n = %d WHERE id = 1; COMMIT", n+1)) != "" {
						failed.Add(1)
						outcomeOf(t.Context(), conn, "ROLLBACK")
					}
				}
			})
		}
		running.Wait()
		expectRows(t, observer, "SELECT n FROM account", fmt.Sprint(clients*rounds-failed.Load()))
		if failed.Load() > clients*rounds/50 {
			t.Errorf("%s: %d of %d transactions failed", read, failed.Load(), clients*rounds)
		}
	}
}
