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

// Snapshot returns a copy for Restore. It is taken between transactions, when
// every cursor is held and so has all its rows.
func (cs *Cursors) Snapshot() Cursors {
	snapshot := *cs
	snapshot.Open = nil
	for _, c := range cs.Open {
		held := *c
		snapshot.Open = append(snapshot.Open, &held)
	}
	return snapshot
}

// Restore returns every cursor to where it stood at a Snapshot.
func (cs *Cursors) Restore(snapshot Cursors) {
	cs.CloseSince(0)
	*cs = snapshot.Snapshot()
}
