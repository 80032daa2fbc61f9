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
