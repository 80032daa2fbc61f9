package tpcc

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/jackc/pgx/v5"
)

const (
	items     = 100_000
	districts = 10
	customers = 3000
	// Each district begins with an order for each customer, of which the first are delivered.
	delivered = 2100
)

const address = "street_1 varchar(20), street_2 varchar(20), city varchar(20), state char(2), zip char(9)"

// A table has its parent, if the server can interleave it, and a function that writes one warehouse's rows.
type table struct {
	name, columns, parent string
	rows                  func(d dice, w int, row func(...any))
}

var tables = []table{
	{"item", "i int PRIMARY KEY, image int, name varchar(24), price numeric(5,2), data varchar(50)", "", func(d dice, w int, row func(...any)) {
		for i := 1; w == 1 && i <= items; i++ {
			row(i, d.between(1, 10000), d.text(14, 24), d.money(100, 10000), d.text(26, 50))
		}
	}},
	{"warehouse", "w int PRIMARY KEY, name varchar(10), " + address + ", tax numeric(4,4), ytd numeric(12,2)", "", func(d dice, w int, row func(...any)) {
		row(w, d.text(6, 10), d.address(), d.rate(2000), 300000)
	}},
	{"stock", "w int, i int, quantity int, ytd int, orders int, remote int, info char(24)[], data varchar(50), PRIMARY KEY (w, i)", "warehouse", func(d dice, w int, row func(...any)) {
		info := make([]string, districts)
		for i := 1; i <= items; i++ {
			for j := range info {
				info[j] = d.text(24, 24)
			}
			row(w, i, d.between(10, 100), 0, 0, 0, "{"+strings.Join(info, ",")+"}", d.text(26, 50))
		}
	}},
	{"district", "w int, d int, name varchar(10), " + address + ", tax numeric(4,4), ytd numeric(12,2), next_order int, PRIMARY KEY (w, d)", "warehouse", func(d dice, w int, row func(...any)) {
		for district := 1; district <= districts; district++ {
			row(w, district, d.text(6, 10), d.address(), d.rate(2000), 30000, customers+1)
		}
	}},
	{"customer", "w int, d int, c int, first varchar(16), last varchar(16), " + address + `, phone char(16), since timestamp, credit char(2), credit_limit numeric(12,2),
		discount numeric(4,4), balance numeric(12,2), ytd numeric(12,2), payments int, deliveries int, data varchar(500), PRIMARY KEY (w, d, c)`, "district", func(d dice, w int, row func(...any)) {
		eachCustomer(func(district, c int) {
			name, credit := c-1, "GC"
			if c > 1000 {
				name = d.skewed(255, 0, 999)
			}
			if d.IntN(10) == 0 {
				credit = "BC"
			}
			row(w, district, c, d.text(8, 16), lastName(name), d.address(), d.text(16, 16), "now", credit, 50000, d.rate(5000), -10, 10, 1, 0, d.text(300, 500))
		})
	}},
	{"history", "w int, d int, c int, paid_w int, paid_d int, at timestamp, amount numeric(6,2), data varchar(24)", "", func(d dice, w int, row func(...any)) {
		eachCustomer(func(district, c int) { row(w, district, c, w, district, "now", 10, d.text(12, 24)) })
	}},
	{"orders", "w int, d int, o int, c int, at timestamp, carrier int, lines int, all_local bool, PRIMARY KEY (w, d, o)", "district", func(d dice, w int, row func(...any)) {
		eachCustomer(func(district, o int) {
			carrier := `\N`
			if o <= delivered {
				carrier = fmt.Sprint(d.between(1, 10))
			}
			row(w, district, o, o*1021%customers+1, "now", carrier, firstLines(o), true)
		})
	}},
	{"new_order", "w int, d int, o int, PRIMARY KEY (w, d, o)", "orders", func(_ dice, w int, row func(...any)) {
		eachCustomer(func(district, o int) {
			if o > delivered {
				row(w, district, o)
			}
		})
	}},
	{"order_line", "w int, d int, o int, line int, i int, supply_w int, delivered timestamp, quantity int, amount numeric(6,2), info char(24), PRIMARY KEY (w, d, o, line)", "orders",
		func(d dice, w int, row func(...any)) {
			eachCustomer(func(district, o int) {
				for line := 1; line <= firstLines(o); line++ {
					at, amount := "now", "0"
					if o > delivered {
						at, amount = `\N`, d.money(1, 999999)
					}
					row(w, district, o, line, d.between(1, items), w, at, 5, amount, d.text(24, 24))
				}
			})
		}},
}

func eachCustomer(visit func(district, c int)) {
	for district := 1; district <= districts; district++ {
		for c := 1; c <= customers; c++ {
			visit(district, c)
		}
	}
}

func firstLines(order int) int { return 5 + order*7%11 }

// Load makes the schema tpcc afresh, with some warehouses.
func Load(ctx context.Context, url string, warehouses int) error {
	conn, err := connect(ctx, url)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close(ctx) }()
	var interleaves bool
	if err := conn.QueryRow(ctx, "SELECT current_setting('meridian.locking', true) IS NOT NULL").Scan(&interleaves); err != nil {
		return err
	}
	within := func(parent string) string {
		if parent == "" || !interleaves {
			return ""
		}
		return " INTERLEAVE IN " + parent
	}
	schema := []string{"DROP SCHEMA IF EXISTS tpcc CASCADE", "CREATE SCHEMA tpcc"}
	for _, t := range tables {
		schema = append(schema, "CREATE TABLE "+t.name+" ("+t.columns+")"+within(t.parent))
	}
	schema = append(schema, "CREATE INDEX ON customer (w, d, last, first)"+within("district"), "CREATE INDEX ON orders (w, d, c, o)"+within("district"))
	if _, err := conn.Exec(ctx, strings.Join(schema, ";")); err != nil {
		return err
	}
	for w := 1; w <= warehouses; w++ {
		for _, t := range tables {
			if err := t.load(ctx, conn, w); err != nil {
				return err
			}
		}
	}
	for _, t := range tables {
		if _, err := conn.Exec(ctx, "VACUUM ANALYZE "+t.name); err != nil {
			return err
		}
	}
	return nil
}

func (t table) load(ctx context.Context, conn *pgx.Conn, w int) error {
	var data strings.Builder
	t.rows(dice{rand.New(rand.NewPCG(uint64(w), uint64(len(t.columns))))}, w, func(values ...any) {
		for i, v := range values {
			separator := '\t'
			if i == len(values)-1 {
				separator = '\n'
			}
			fmt.Fprintf(&data, "%v%c", v, separator)
		}
	})
	_, err := conn.PgConn().CopyFrom(ctx, strings.NewReader(data.String()), "COPY "+t.name+" FROM STDIN")
	return err
}

func connect(ctx context.Context, url string) (*pgx.Conn, error) {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		return nil, err
	}
	config.RuntimeParams["search_path"] = "tpcc"
	return pgx.ConnectConfig(ctx, config)
}
