package catalog

import (
	"bytes"
	"encoding/json"
	"os"
	"reflect"
	"testing"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// The records in testdata are format version 1, with every field set. Every later release must read them.
func TestStoredRecordsKeepTheirMeaning(t *testing.T) {
	golden, err := os.ReadFile("testdata/records.v1.json")
	if err != nil {
		t.Fatal(err)
	}
	var records []json.RawMessage
	if err := json.Unmarshal(golden, &records); err != nil {
		t.Fatal(err)
	}
	kinds := map[reflect.Type]bool{}
	for _, stored := range records {
		object, err := decode(stored)
		if err != nil {
			t.Fatal(err)
		}
		kinds[reflect.TypeOf(object)] = true
		var want bytes.Buffer
		if err := json.Compact(&want, stored); err != nil {
			t.Fatal(err)
		}
		if got, err := encode(object); !bytes.Equal(got, want.Bytes()) {
			t.Errorf("%s\nwas written back as\n%s, %v", &want, got, err)
		}
	}
	if want := reflect.TypeFor[record]().NumField() - 1; len(kinds) != want {
		t.Errorf("the golden file has %d kinds of record, want %d", len(kinds), want)
	}
}

func TestSchemaKeysKeepTheirSpelling(t *testing.T) {
	table := &Table{Header: Header{OID: 20, Name: "t*", Parent: 7, Needs: []OID{9}}, RowTypeOID: 21}
	function := &Function{Header: Header{OID: 30, Name: "f", Parent: 7}}
	got := []map[string]string{indexEntries(table), indexEntries(function), {ObjectKey(20): ""}}
	want := []map[string]string{{"n/7/r/t*\x00": "20", "n/7/t/t*\x00": "21", "d/9/20": "n"}, {"n/7/f/f\x0030": "30"}, {"o/20": ""}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestUnknownRecordsAreRefused(t *testing.T) {
	for _, stored := range []string{`{"v":2,"role":{"oid":1}}`, `{"v":1,"novelty":{}}`, `{"v":1,`} {
		if _, err := decode([]byte(stored)); !sqlerr.Is(err, sqlerr.DataCorrupted) {
			t.Errorf("%s: got %v", stored, err)
		}
	}
}
