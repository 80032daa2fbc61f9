package exec

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/types"
)

// distinct keeps the first row with each key, in the order of its input. Once it has no room
// for more keys, it sorts the rows that have others to find the first ones, and then sorts those back.
type distinct struct {
	filter
	keys tuple
	key  Row
	seen *keySet
	// Their rows have an arrival number after the input's columns, and in byKey then the key.
	byKey, byArrival *runSorter
	width            int
	arrivals         int64
	sorted           bool
}

func (c *compiler) distinct(n *plan.Distinct, need plan.ColSet) (operator, layout) {
	input, row := c.input(n.Input, n, need)
	d := &distinct{keys: c.tuple(n.Keys, row), key: make(Row, len(n.Keys)), seen: c.keySet(typesOf(n.Keys)), width: len(row)}
	d.filter = filter{input: input, accept: d.accept}
	arrival := ordering{{place: d.width, t: types.Int8}}
	d.byKey = own(c, newRunSorter(c.m.statement, d.width+1+len(d.key), slices.Concat(ascending(d.seen.types, d.width+1), arrival)))
	d.byArrival = own(c, newRunSorter(c.m.statement, d.width+1, arrival))
	return d, row
}

func (d *distinct) open() error {
	d.seen.reset()
	d.byKey.reset()
	d.byArrival.reset()
	d.arrivals, d.sorted = 0, false
	return d.filter.open()
}

func (d *distinct) accept(row Row) (bool, error) {
	if err := d.keys.fill(row, d.key); err != nil {
		return false, err
	}
	if d.arrivals == 0 && !d.seen.keys.tight() {
		_, added := d.seen.insert(d.key)
		return added, nil
	}
	if d.seen.find(d.key) >= 0 {
		return false, nil
	}
	d.arrivals++
	return false, d.byKey.add(row[:d.width], Row{types.NewInt(d.arrivals)}, d.key)
}

func (d *distinct) next(max int) ([]Row, error) {
	if !d.sorted {
		if rows, err := d.filter.next(max); err != nil || len(rows) > 0 || d.arrivals == 0 {
			return rows, err
		}
		if err := d.sort(); err != nil {
			return nil, err
		}
	}
	rows, err := d.byArrival.next(max)
	d.out = d.out[:0]
	for _, row := range rows {
		d.out = append(d.out, row[:d.width])
	}
	return d.out, err
}

func (d *distinct) sort() error {
	d.seen.release()
	defer d.byKey.release()
	err := each(d.byKey, func(row Row) error {
		key := row[d.width+1:]
		if d.sorted && equalRows(d.seen.types, key, d.key) {
			return nil
		}
		copy(d.key, key)
		d.sorted = true
		return d.byArrival.add(row[:d.width+1])
	})
	if err != nil {
		return err
	}
	return d.byArrival.open()
}
