package sim

import (
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var sabotage = flag.Bool("sabotage", false, "show that the fault runs catch deliberate bugs, which takes a build for each")

// A bug replaces one piece of the source. It exists only in an overlay of a test's
// build, so the product has no switch for it.
type bug struct{ name, test, file, right, wrong string }

var bugs = []bug{
	{"no commit wait", "TestFaults", "txn/internal/leader/commit.go", "WaitAfter(p.ctx, ts)", "WaitAfter(p.ctx, 0)"},
	{"overlapping leases", "TestFaults", "kv/group/machine.go", "t.LeaseEnd = max(t.LeaseEnd, cmd.Lease.End)", "t.LeaseEnd = 0"},
	{"a follower ignores safe time", "TestFaults", "kv/group/safetime.go", "} else if ts > r.safeTime() {", "} else if false {"},
	{"no read check at the first write", "TestFaults", "txn/snapshot.go", "changed = failed != nil", "changed = failed != nil && false"},
	// When only some machines lose power, raft's own assertions fire before a checker can.
	{"no fsync", "TestPowerLoss", "kv/internal/raftlog/store.go", "b.batch.Commit(pebble.Sync)", "b.batch.Commit(pebble.NoSync)"},
}

var verdict = regexp.MustCompile(`(bank|register|append|schema|bulk): .*|timestamps out of real-time order`)

func TestCheckersCatchSabotage(t *testing.T) {
	for _, b := range bugs {
		t.Run(b.name, func(t *testing.T) {
			path, err := filepath.Abs(filepath.Join("../../..", b.file))
			must(t, err)
			source, err := os.ReadFile(path)
			must(t, err)
			if n := strings.Count(string(source), b.right); n != 1 {
				t.Fatalf("%s has %q %d times", b.file, b.right, n)
			}
			if !*sabotage {
				t.Skip("needs -sabotage")
			}
			broken, overlay := filepath.Join(t.TempDir(), "broken.go"), filepath.Join(t.TempDir(), "overlay.json")
			must(t, os.WriteFile(broken, []byte(strings.Replace(string(source), b.right, b.wrong, 1)), 0o600))
			replace, err := json.Marshal(map[string]map[string]string{"Replace": {path: broken}})
			must(t, err)
			must(t, os.WriteFile(overlay, replace, 0o600))

			output, _ := exec.Command("go", "test", "-vet=off", "-overlay", overlay, "-run", b.test, "-failfast", ".", "-seeds", "200").CombinedOutput()
			if found := verdict.Find(output); found == nil {
				t.Errorf("no checker objected:\n%.4000s", output)
			} else {
				t.Logf("%.200s", found)
			}
		})
	}
}
