package sim

import (
	"regexp"
	"testing"
)

func TestCheckersCatchSabotage(t *testing.T) {
	faultRuns := []string{"-test.run", "TestFaults", "-seeds", "200"}
	verdict := regexp.MustCompile(`(bank|register|append|schema|bulk): .*|timestamps out of real-time order`)
	Sabotage(t, []Bug{{
		Name: "no commit wait", Args: faultRuns, Verdict: verdict,
		File:  "txn/internal/leader/commit.go",
		Right: "WaitAfter(p.ctx, ts)",
		Wrong: "WaitAfter(p.ctx, zeroIf(BUG, ts))",
	}, {
		Name: "overlapping leases", Args: faultRuns, Verdict: verdict,
		File:  "kv/group/machine.go",
		Right: "t.LeaseEnd = max(t.LeaseEnd, cmd.Lease.End)",
		Wrong: "t.LeaseEnd = zeroIf(BUG, max(t.LeaseEnd, cmd.Lease.End))",
	}, {
		Name: "a follower ignores safe time", Args: faultRuns, Verdict: verdict,
		File:  "kv/group/safetime.go",
		Right: "} else if ts > r.safeTime() {",
		Wrong: "} else if !BUG && ts > r.safeTime() {",
	}, {
		Name: "no read check at the first write", Args: faultRuns, Verdict: verdict,
		File:  "txn/readset.go",
		Right: "changed = failed != nil",
		Wrong: "changed = !BUG && failed != nil",
	}, {
		// When only some machines lose power, raft's own assertions fire before a checker can.
		Name: "no fsync", Args: []string{"-test.run", "TestPowerLoss"}, Verdict: verdict,
		File:  "kv/internal/raftlog/store.go",
		Right: "b.batch.Commit(pebble.Sync)",
		Wrong: "b.batch.Commit(&pebble.WriteOptions{Sync: !BUG})",
	}})
}
