package buffer

import (
	"encoding/binary"
	"testing"
)

func TestAFilterHasEveryKeyAndFewOthers(t *testing.T) {
	const count = 100_000
	key := func(i int) []byte { return binary.BigEndian.AppendUint64(nil, uint64(i)) }
	var f filter
	for i := range count {
		f.add(1, key(i))
	}
	passed := 0
	for i := range count {
		if !f.mayHave(1, key(i)) {
			t.Fatalf("key %d was lost", i)
		}
		if f.mayHave(2, key(i)) || f.mayHave(1, key(count+i)) {
			passed++
		}
	}
	if passed > count/10 {
		t.Errorf("%d of %d absent keys passed", passed, 2*count)
	}
}
