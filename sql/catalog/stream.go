package catalog

import (
	"slices"

	"github.com/meridian-sql/meridian/truetime"
)

// ChangeStream names the tables of a database whose history can be read. Its Parent is the database.
type ChangeStream struct {
	Header
	All    bool  `json:"all,omitempty"`
	Tables []OID `json:"tables,omitempty"`
	// Retention is how long the database must keep old versions, as it was written.
	Retention string `json:"retention"`
	// Since is a moment before the stream's first change.
	Since truetime.Timestamp `json:"since"`
}

func (s *ChangeStream) names() []name { return []name{s.named(ChangeStreamName)} }

func (s *ChangeStream) visit(v visitor) {
	for _, table := range s.Tables {
		v.other(table)
	}
}

// Watches reports whether the stream has the changes of a relation in its database.
func (s *ChangeStream) Watches(t *Table) bool {
	return t.Kind == Ordinary && !t.Temporary && (s.All || slices.Contains(s.Tables, t.OID))
}
