package sqlsim

import (
	"regexp"
	"testing"

	"github.com/meridian-sql/meridian/placement/sim"
)

// runsOf selects the first few fault runs of a theme.
func runsOf(theme string) []string {
	return []string{"-test.run", "TestFaults/" + theme, "-seeds", "600"}
}

func TestCheckersCatchSabotage(t *testing.T) {
	sim.Sabotage(t, []sim.Bug{{
		Name: "blind writes in two groups share their locks", Args: runsOf("pairs"),
		Verdict: regexp.MustCompile(`pairs: two rows .* have different writers.*`),
		File:    "txn/write.go",
		Right:   "first.blind && t.mayLockBlindly(ctx, claim)",
		Wrong:   "first.blind && (BUG || t.mayLockBlindly(ctx, claim))",
	}, {
		Name: "FOR KEY SHARE locks less than it reads", Args: runsOf("wards"),
		Verdict: regexp.MustCompile(`wards: nobody is on call.*|lists: append: .*`),
		File:    "planner/internal/exec/scan.go",
		Right:   "n.Access.Lock == txn.Default || n.Access.SharesKey() {",
		Wrong:   "n.Access.Lock == txn.Default || !BUG && n.Access.SharesKey() {",
	}, {
		Name: "a replay does not restore the session", Args: runsOf("replays"),
		Verdict: regexp.MustCompile(`replays: .* left map.*, and not .*`),
		File:    "planner/replay.go",
		Right:   "s.restore(&t.origin.checkpoint)",
		Wrong:   "if !BUG { s.restore(&t.origin.checkpoint) }",
	}, {
		Name: "a waiter loses its place", Args: runsOf("crowd"),
		Verdict: regexp.MustCompile(`crowd: .* starved for .*|progress: .*`),
		File:    "txn/wait.go",
		Right:   "request.Stay = true",
		Wrong:   "request.Stay = !BUG",
	}})
}
