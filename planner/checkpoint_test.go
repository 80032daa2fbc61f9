package planner

import (
	"reflect"
	"slices"
	"strings"
	"testing"
)

// A field that a statement can change, and that a replay does not put back, makes the replay commit different data.
// So each field of Session must be listed here under the reason why it is safe.
var sessionFields = map[string]string{
	"a checkpoint holds it":              "lasting cursors advisory env",
	"a replay rolls it back":             "txn settings lookups",
	"it changes only after a commit":     "listening lastCommit lastRead retryAge retries restoration",
	"it never changes":                   "engine client pid secret database connected life stop closed expiry",
	"it is a cache":                      "present lastAuthority catalog scopes scope scopePath scopeFor parsed shapes expressions routines spare tag epoch",
	"it lasts for one step":              "step unlogged out depth changing asOf mayEnd restored",
	"no statement reads it":              "reported reportedVersion unnamed portals shared",
	"it only grows, and that is no harm": "identity hasTemp",
}

func TestReplayAccountsForEveryFieldOfSession(t *testing.T) {
	var listed, fields []string
	for _, names := range sessionFields {
		listed = append(listed, strings.Fields(names)...)
	}
	for field := range reflect.TypeFor[Session]().Fields() {
		fields = append(fields, field.Name)
	}
	slices.Sort(listed)
	slices.Sort(fields)
	if !slices.Equal(listed, fields) {
		t.Errorf("Session has\n%v, and those accounted for are\n%v", fields, listed)
	}
}
