package statement

import (
	"slices"
	"strconv"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// Cursors are the open cursors of a session. The zero value has none.
type Cursors struct {
	// Open is in order of opening.
	Open    []*Cursor
	opened  uint64
	unnamed int
}

// Find returns a cursor, or nil.
func (cs *Cursors) Find(name string) *Cursor {
	if i := slices.IndexFunc(cs.Open, func(c *Cursor) bool { return c.Name == name }); i >= 0 {
		return cs.Open[i]
	}
	return nil
}

// Get returns a cursor, or 34000.
func (cs *Cursors) Get(name string) (*Cursor, error) {
	if c := cs.Find(name); c != nil {
		return c, nil
	}
	return nil, sqlerr.New(sqlerr.InvalidCursorName, `cursor "%s" does not exist`, name)
}

// Add adds a cursor, and names it if it has no name.
func (cs *Cursors) Add(c *Cursor) {
	for c.Name == "" || cs.Find(c.Name) != nil {
		cs.unnamed++
		c.Name = "<unnamed portal " + strconv.Itoa(cs.unnamed) + ">"
	}
	cs.opened++
	c.serial = cs.opened
	cs.Open = append(cs.Open, c)
}

// Close closes one cursor.
func (cs *Cursors) Close(name string) error {
	c, err := cs.Get(name)
	if err != nil {
		return err
	}
	if c.running {
		return sqlerr.New(sqlerr.InvalidCursorState, `cannot drop active portal "%s"`, name)
	}
	cs.CloseIf(func(open *Cursor) bool { return open == c })
	return nil
}

// CloseIf closes the cursors that match.
func (cs *Cursors) CloseIf(match func(*Cursor) bool) {
	cs.Open = slices.DeleteFunc(cs.Open, func(c *Cursor) bool {
		if c.running || !match(c) {
			return false
		}
		c.Result.Close()
		return true
	})
}

// Mark returns a point for CloseSince.
func (cs *Cursors) Mark() uint64 { return cs.opened }

// CloseSince closes the cursors opened after a mark.
func (cs *Cursors) CloseSince(mark uint64) {
	cs.CloseIf(func(c *Cursor) bool { return c.serial > mark })
}

// SavedCursors are the cursors that were open at some point, and where each stood.
type SavedCursors struct {
	Cursors
	states []Cursor
}

// Save returns a point for Restore.
func (cs *Cursors) Save() SavedCursors {
	saved := SavedCursors{Cursors: *cs}
	saved.Open = slices.Clone(cs.Open)
	for _, c := range cs.Open {
		saved.states = append(saved.states, *c)
	}
	return saved
}

// Restorable reports whether Restore can put every cursor back. It cannot take back what a query has read since.
func (cs *Cursors) Restorable(saved SavedCursors) bool {
	for i, c := range saved.Open {
		was := &saved.states[i]
		if !was.ended && (c.seen() != was.seen() || c.failed != was.failed || !slices.Contains(cs.Open, c)) {
			return false
		}
	}
	return true
}

// Restore returns every cursor to where it stood. Between transactions that
// always works, since a held cursor has all its rows.
func (cs *Cursors) Restore(saved SavedCursors) {
	cs.CloseIf(func(c *Cursor) bool { return !slices.Contains(saved.Open, c) })
	*cs = saved.Cursors
	cs.Open = slices.Clone(saved.Open)
	for i, c := range cs.Open {
		*c = saved.states[i]
	}
}
