package truetime

import (
	"testing"
	"time"

	"pgregory.net/rapid"
)

// Whatever two nodes know of the masters, the one's earliest is not beyond the other's latest.
func TestMajoritiesAgree(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		masters := rapid.SliceOfN(rapid.Int64Range(0, 100), 1, 7).Draw(t, "masters")
		know := func() (view []bounds) {
			for _, reading := range masters {
				slack := rapid.Int64Range(0, 20)
				view = append(view, rapid.SampledFrom([]bounds{unbounded, {reading - slack.Draw(t, "lo"), reading + slack.Draw(t, "hi")}}).Draw(t, "sample"))
			}
			return view
		}
		if first, second := agree(know()), agree(know()); first.lo > second.hi {
			t.Fatalf("earliest %d, latest %d", first.lo, second.hi)
		}
	})
}

func TestSampleHoldsTheMasterUntilItExpires(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ppm := rapid.Int64Range(-driftPPM, driftPPM).Draw(t, "ppm")
		master := func(now time.Duration) nanos { return 1e18 + int64(now) + int64(now)*ppm/1e6 }
		now := time.Hour
		wait := func(most time.Duration) time.Duration {
			now += time.Duration(rapid.Int64Range(0, int64(most)).Draw(t, "wait"))
			return now
		}
		var s sample
		for range 10 {
			sent := now
			reading, received := master(wait(time.Millisecond)), wait(time.Millisecond)
			var consistent bool
			s, consistent = s.refine(1, probe{bounds{reading, reading}, sent, received})
			if b := s.at(wait(2 * pollEvery)); !consistent || !b.known() || master(now) < b.lo || master(now) > b.hi {
				t.Fatalf("the master reads %d, and the sample %v (consistent: %v)", master(now), b, consistent)
			}
		}
		if s.at(now + sampleLife + 1).known() {
			t.Fatal("the sample did not expire")
		}
	})
}
