package workload

import (
	"slices"
	"testing"
)

func during(start, end int64, steps ...ListStep) ListTxn {
	return ListTxn{Op: Op{Start: start, End: end}, Steps: steps}
}

func read(key int, saw string) ListStep { return ListStep{Key: key, Saw: saw} }

func extend(key int, saw, element string) ListStep {
	return ListStep{Key: key, Saw: saw, Element: element}
}

func blind(key int, element string) ListStep {
	return ListStep{Key: key, Element: element, Blind: true}
}

func TestEachLevelForbidsItsAnomalies(t *testing.T) {
	const cycle = "must come before the next"
	const allowed = Level(-1)
	both := during(1, 9, extend(0, "", "1"), extend(1, "", "2"))
	for _, c := range []struct {
		name string
		// weakest is the weakest level that forbids the history.
		weakest Level
		want    string
		txns    []ListTxn
	}{
		{"serial", allowed, "", []ListTxn{during(1, 2, extend(0, "", "1")), during(3, 4, extend(0, "1 ", "2"))}},
		{"an overlapped read", allowed, "", []ListTxn{during(1, 3, extend(0, "", "1")), during(2, 4, read(0, ""))}},
		{"an unknown outcome", allowed, "", []ListTxn{
			during(1, Never, extend(0, "", "1")), during(2, 3, extend(0, "", "2")),
		}},
		{"a stale read", ReadCommitted, cycle, []ListTxn{during(1, 2, extend(0, "", "1")), during(3, 4, read(0, ""))}},
		{"an overwritten append", ReadCommitted, "two histories", []ListTxn{
			during(1, 3, extend(0, "", "1")), during(2, 4, extend(0, "", "2")),
		}},
		{"a lost append", ReadCommitted, "has lost", []ListTxn{during(1, 2, blind(0, "1")), during(3, 4, read(0, ""))}},
		{"a repeated append", ReadCommitted, "twice", []ListTxn{
			during(1, 2, blind(0, "1")), during(3, 4, read(0, "1 1 ")),
		}},
		{"half of an unknown outcome", ReadCommitted, "has lost", []ListTxn{
			during(1, Never, blind(0, "1"), blind(1, "2")), during(3, 4, read(0, "1 "), read(1, "")),
		}},
		{"an unseen write of its own", ReadCommitted, "own", []ListTxn{during(1, 2, extend(0, "", "1"), read(0, ""))}},
		{"G0", ReadCommitted, cycle, []ListTxn{
			during(1, 3, blind(0, "1"), blind(1, "2")), during(2, 4, blind(0, "3"), blind(1, "4")),
			during(5, 6, read(0, "1 3 "), read(1, "4 2 ")),
		}},
		{"G1a", ReadCommitted, "failed", []ListTxn{during(1, 2, read(0, "9 "))}},
		{"G1b", ReadCommitted, cycle, []ListTxn{
			during(1, 4, extend(0, "", "1"), extend(0, "1 ", "2")), during(2, 3, read(0, "1 ")),
		}},
		{"G1c", ReadCommitted, cycle, []ListTxn{
			during(1, 3, extend(0, "", "1"), read(1, "2 ")), during(2, 4, extend(1, "", "2"), read(0, "1 ")),
		}},
		{"OTV", ReadCommitted, cycle, []ListTxn{both, during(2, 3, read(0, "1 "), read(1, ""))}},
		{"read skew in one statement", ReadCommitted, cycle, []ListTxn{
			both, during(2, 3, read(0, ""), ListStep{Key: 1, Saw: "2 ", SameStatement: true}),
		}},
		{"a write under another's lock", ReadCommitted, cycle, []ListTxn{
			both, during(2, 3, ListStep{Key: 0, Locked: true}, read(1, "2 ")),
		}},
		{"G-single", RepeatableRead, cycle, []ListTxn{both, during(2, 3, read(0, ""), read(1, "2 "))}},
		{"P4", RepeatableRead, cycle, []ListTxn{both, during(2, 3, read(0, ""), extend(0, "1 ", "3"))}},
		{"G2", Serializable, cycle, []ListTxn{
			during(1, 3, read(0, ""), extend(1, "", "1")), during(2, 4, read(1, ""), extend(0, "", "2")),
		}},
	} {
		for level := Serializable; level <= ReadCommitted; level++ {
			txns := slices.Clone(c.txns)
			for i := range txns {
				txns[i].Level = level
			}
			want := c.want
			if level > c.weakest {
				want = ""
			}
			expect(t, c.name+" under "+level.String(), CheckLists(txns), want)
		}
	}
}

func TestAWeakTransactionDoesNotExcuseAStrongOne(t *testing.T) {
	weak := during(1, 9, extend(0, "", "1"), extend(1, "", "2"))
	weak.Level = ReadCommitted
	skewed := during(2, 3, read(0, ""), read(1, "2 "))
	expect(t, "read skew", CheckLists([]ListTxn{weak, skewed}), "must come before the next")
}
