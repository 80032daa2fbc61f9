package workload

import (
	"strings"
	"testing"

	"github.com/anishathalye/porcupine"
)

func expect(t *testing.T, name string, err error, want string) {
	t.Helper()
	if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
		t.Errorf("%s: got %v, want %q", name, err, want)
	}
}

func TestListChecker(t *testing.T) {
	during := func(start, end int64, steps ...listStep) listTxn { return listTxn{Op{Start: start, End: end}, steps} }
	const cycle = "must come before the next"
	for name, c := range map[string]struct {
		txns []listTxn
		want string
	}{
		"serial":             {[]listTxn{during(1, 2, listStep{0, "", "1"}), during(3, 4, listStep{0, "1 ", "2"})}, ""},
		"an overlapped read": {[]listTxn{during(1, 3, listStep{0, "", "1"}), during(2, 4, listStep{0, "", ""})}, ""},
		"an unknown outcome": {[]listTxn{during(1, never, listStep{0, "", "1"}), during(2, 3, listStep{0, "", "2"})}, ""},
		"a stale read":       {[]listTxn{during(1, 2, listStep{0, "", "1"}), during(3, 4, listStep{0, "", ""})}, cycle},
		"a lost update":      {[]listTxn{during(1, 3, listStep{0, "", "1"}), during(2, 4, listStep{0, "", "2"})}, "two histories"},
		"an aborted read":    {[]listTxn{during(1, 2, listStep{0, "9 ", ""})}, "failed"},
		"write skew": {[]listTxn{
			during(1, 3, listStep{0, "", ""}, listStep{1, "", "1"}), during(2, 4, listStep{1, "", ""}, listStep{0, "", "2"}),
		}, cycle},
	} {
		expect(t, name, checkLists(c.txns), c.want)
	}
}

func TestRegisterChecker(t *testing.T) {
	for saw, want := range map[string]string{"1": "", "": "not linearizable"} {
		r := &Register{history: map[int][]porcupine.Operation{0: {
			{Input: access{writes: true, wrote: "1"}, Call: 1, Return: 2},
			{Input: access{reads: true, saw: saw}, Call: 3, Return: 4},
		}}}
		expect(t, "a read of "+saw, r.Check(), want)
	}
}

func TestTimestampChecker(t *testing.T) {
	first := Op{Start: 1, End: 3, Timestamp: 10}
	for second, want := range map[Op]string{
		{Start: 2, End: 5, Timestamp: 9}:                  "",
		{Start: 4, End: 5, Timestamp: 10, ReadOnly: true}: "",
		{Start: 4, End: 5, Timestamp: 10}:                 "real-time order",
		{Start: 4, End: 5, Timestamp: 9, ReadOnly: true}:  "real-time order",
	} {
		expect(t, second.Timestamp.String(), (&History{ops: []Op{first, second}}).Check(), want)
	}
}
