package tpcc

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/jackc/pgx/v5"
)

// errUnknownItem ends the one new order in a hundred that must roll back.
var errUnknownItem = errors.New("an order names an item that does not exist")

// A terminal is one client, with its home warehouse.
type terminal struct {
	dice
	w, warehouses int
}

// A transaction has had its random choices made, so that a retry repeats them.
type transaction func(context.Context, pgx.Tx) error

// elsewhere returns another warehouse in some of a hundred cases, and otherwise the terminal's own.
func (t *terminal) elsewhere(percent int) int {
	if t.warehouses == 1 || t.IntN(100) >= percent {
		return t.w
	}
	return (t.w+t.IntN(t.warehouses-1))%t.warehouses + 1
}

func (t *terminal) newOrder() transaction {
	type line struct{ item, supplier, quantity int }
	w, d, c := t.w, t.between(1, districts), t.skewed(1023, 1, customers)
	lines := make([]line, t.between(5, 15))
	for i := range lines {
		lines[i] = line{t.skewed(8191, 1, items), t.elsewhere(1), t.between(1, 10)}
	}
	// Stock is locked in one order, so that no server meets a deadlock.
	slices.SortFunc(lines, func(a, b line) int { return cmp.Or(cmp.Compare(a.supplier, b.supplier), cmp.Compare(a.item, b.item)) })
	if t.IntN(100) == 0 {
		lines[len(lines)-1].item = items + 1
	}
	local := !slices.ContainsFunc(lines, func(l line) bool { return l.supplier != w })
	return func(ctx context.Context, tx pgx.Tx) error {
		var order int
		s := script{ctx: ctx, tx: tx}
		s.row("UPDATE district SET next_order = next_order + 1 WHERE w = $1 AND d = $2 RETURNING next_order - 1, tax", w, d)(&order, nil)
		s.row("SELECT tax FROM warehouse WHERE w = $1", w)(nil)
		s.row("SELECT discount, last, credit FROM customer WHERE w = $1 AND d = $2 AND c = $3", w, d, c)(nil, nil, nil)
		s.exec("INSERT INTO orders VALUES ($1, $2, $3, $4, localtimestamp, NULL, $5, $6)", w, d, order, c, len(lines), local)
		s.exec("INSERT INTO new_order VALUES ($1, $2, $3)", w, d, order)
		for i, l := range lines {
			var price, info string
			if s.row("SELECT price, name, data FROM item WHERE i = $1", l.item)(&price, nil, nil); l.item > items && errors.Is(s.err, pgx.ErrNoRows) {
				return errUnknownItem
			}
			s.row(`UPDATE stock SET quantity = quantity - $3 + CASE WHEN quantity < $3 + 10 THEN 91 ELSE 0 END, ytd = ytd + $3, orders = orders + 1,
				remote = remote + (w <> $4)::int WHERE w = $1 AND i = $2 RETURNING info[$5], data`, l.supplier, l.item, l.quantity, w, d)(&info, nil)
			s.exec("INSERT INTO order_line VALUES ($1, $2, $3, $4, $5, $6, NULL, $7, $7::int * $8::numeric, $9)", w, d, order, i+1, l.item, l.supplier, l.quantity, price, info)
		}
		return s.err
	}
}

// customer returns a lookup by number, or in six cases of ten by last name.
func (t *terminal) customer(w, d int) func(*script) int {
	c, name, byName := t.skewed(1023, 1, customers), lastName(t.skewed(255, 0, 999)), t.IntN(10) < 6
	return func(s *script) int {
		if !byName || s.err != nil {
			return c
		}
		rows, _ := s.tx.Query(s.ctx, "SELECT c FROM customer WHERE w = $1 AND d = $2 AND last = $3 ORDER BY first", w, d, name) // CollectRows reports the error
		var found []int
		if found, s.err = pgx.CollectRows(rows, pgx.RowTo[int]); len(found) == 0 {
			s.err = cmp.Or(s.err, pgx.ErrNoRows)
			return 0
		}
		return found[(len(found)-1)/2]
	}
}

func (t *terminal) payment() transaction {
	w, d, amount := t.w, t.between(1, districts), t.money(100, 500000)
	theirW, theirD := t.elsewhere(15), d
	if theirW != w {
		theirD = t.between(1, districts)
	}
	find := t.customer(theirW, theirD)
	return func(ctx context.Context, tx pgx.Tx) error {
		var warehouse, district string
		s := script{ctx: ctx, tx: tx}
		s.row("UPDATE warehouse SET ytd = ytd + $2 WHERE w = $1 RETURNING name, street_1, city, zip", w, amount)(&warehouse, nil, nil, nil)
		s.row("UPDATE district SET ytd = ytd + $3 WHERE w = $1 AND d = $2 RETURNING name, street_1, city, zip", w, d, amount)(&district, nil, nil, nil)
		c := find(&s)
		s.row(`UPDATE customer SET balance = balance - $4, ytd = ytd + $4, payments = payments + 1,
			data = CASE credit WHEN 'BC' THEN left(concat_ws(' ', c, d, w, $4, data), 500) ELSE data END
			WHERE w = $1 AND d = $2 AND c = $3 RETURNING first, last, street_1, phone, balance`, theirW, theirD, c, amount)(nil, nil, nil, nil, nil)
		s.exec("INSERT INTO history VALUES ($1, $2, $3, $4, $5, localtimestamp, $6, $7)", theirW, theirD, c, w, d, amount, warehouse+"    "+district)
		return s.err
	}
}

func (t *terminal) orderStatus() transaction {
	w, d := t.w, t.between(1, districts)
	find := t.customer(w, d)
	return func(ctx context.Context, tx pgx.Tx) error {
		var order int
		s := script{ctx: ctx, tx: tx}
		c := find(&s)
		s.row("SELECT first, last, balance FROM customer WHERE w = $1 AND d = $2 AND c = $3", w, d, c)(nil, nil, nil)
		s.row("SELECT o, at, carrier FROM orders WHERE w = $1 AND d = $2 AND c = $3 ORDER BY o DESC LIMIT 1", w, d, c)(&order, nil, nil)
		s.exec("SELECT i, supply_w, quantity, amount, delivered FROM order_line WHERE w = $1 AND d = $2 AND o = $3", w, d, order)
		return s.err
	}
}

func (t *terminal) delivery() transaction {
	w, carrier := t.w, t.between(1, 10)
	return func(ctx context.Context, tx pgx.Tx) error {
		s := script{ctx: ctx, tx: tx}
		for d := 1; d <= districts && s.err == nil; d++ {
			var order, c int
			var total string
			if s.row("SELECT o FROM new_order WHERE w = $1 AND d = $2 ORDER BY o LIMIT 1 FOR UPDATE", w, d)(&order); errors.Is(s.err, pgx.ErrNoRows) {
				s.err = nil
				continue
			}
			s.exec("DELETE FROM new_order WHERE w = $1 AND d = $2 AND o = $3", w, d, order)
			s.row("UPDATE orders SET carrier = $4 WHERE w = $1 AND d = $2 AND o = $3 RETURNING c", w, d, order, carrier)(&c)
			s.exec("UPDATE order_line SET delivered = localtimestamp WHERE w = $1 AND d = $2 AND o = $3", w, d, order)
			s.row("SELECT sum(amount) FROM order_line WHERE w = $1 AND d = $2 AND o = $3", w, d, order)(&total)
			s.exec("UPDATE customer SET balance = balance + $4, deliveries = deliveries + 1 WHERE w = $1 AND d = $2 AND c = $3", w, d, c, total)
		}
		return s.err
	}
}

func (t *terminal) stockLevel() transaction {
	w, d, threshold := t.w, t.between(1, districts), t.between(10, 20)
	return func(ctx context.Context, tx pgx.Tx) error {
		var next int
		s := script{ctx: ctx, tx: tx}
		s.row("SELECT next_order FROM district WHERE w = $1 AND d = $2", w, d)(&next)
		s.row(`SELECT count(DISTINCT s.i) FROM order_line l JOIN stock s ON s.w = l.w AND s.i = l.i
			WHERE l.w = $1 AND l.d = $2 AND l.o >= $3 - 20 AND l.o < $3 AND s.quantity < $4`, w, d, next, threshold)(nil)
		return s.err
	}
}

// A script runs statements until one fails.
type script struct {
	ctx context.Context
	tx  pgx.Tx
	err error
}

func (s *script) exec(sql string, args ...any) {
	if s.err == nil {
		_, s.err = s.tx.Exec(s.ctx, sql, args...)
	}
}

// row returns what runs a statement and reads its one row.
func (s *script) row(sql string, args ...any) func(into ...any) {
	return func(into ...any) {
		if s.err == nil {
			s.err = s.tx.QueryRow(s.ctx, sql, args...).Scan(into...)
		}
	}
}
