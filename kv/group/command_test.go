package group

import (
	"encoding/hex"
	"errors"
	"reflect"
	"testing"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
)

// Logs written by a released version hold these bytes.
func TestEntryFormatIsFixed(t *testing.T) {
	id := TxnID{Node: 1, Serial: 2}
	for want, cmd := range map[string]*Command{
		"010000000000000007a101a10109":                               {Lease: &Lease{End: 9}},
		"010000000000000007a101a3010902f5030b":                       {Lease: &Lease{End: 9, Release: true, Promised: 11}},
		"010000000000000007a105a3018201020203034503086b6579":         {Stage: NewStage(id, 3, storage.Mutations("key"))},
		"010000000000000007a102a401820102020903a101436b657905820000": {Commit: &Commit{Txn: id, Deadline: 9, Effects: Effects{Writes: storage.Mutations("key")}}},
		"010000000000000007a103a6018201020203038201020481a3010502a101416b03f505a008820000": {
			Prepare: &Prepared{Txn: id, Coordinator: 3, DecidedBy: id, Locks: []Lock{{Family: 5, Span: keys.Point([]byte("k")), Exclusive: true}}},
		},
	} {
		data := encodeEntry(cmd)
		stampEntry(data, 7)
		decoded, ts, err := decodeEntry(data)
		if hex.EncodeToString(data) != want || ts != 7 || err != nil || !reflect.DeepEqual(decoded, cmd) {
			t.Errorf("%x, not %s, decodes to %+v at %d, %v", data, want, decoded, ts, err)
		}
	}
}

func TestCommandFromANewerVersionIsNotSkipped(t *testing.T) {
	data, _ := hex.DecodeString("010000000000000007a11863a0")
	cmd, ts, err := decodeEntry(data)
	if err == nil {
		err = new(transition).run(cmd, ts)
	}
	if !errors.Is(err, errNewerCommand) {
		t.Errorf("got %v", err)
	}
}
