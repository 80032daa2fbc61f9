package tpch

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"
)

func list(s string) []string { return strings.Split(s, ",") }

var (
	regions = list("AFRICA,AMERICA,ASIA,EUROPE,MIDDLE EAST")
	nations = list("ALGERIA,ARGENTINA,BRAZIL,CANADA,EGYPT,ETHIOPIA,FRANCE,GERMANY,INDIA,INDONESIA,IRAN,IRAQ,JAPAN," +
		"JORDAN,KENYA,MOROCCO,MOZAMBIQUE,PERU,CHINA,ROMANIA,SAUDI ARABIA,VIETNAM,RUSSIA,UNITED KINGDOM,UNITED STATES")
	regionOf = []int{0, 1, 1, 1, 4, 0, 3, 3, 2, 2, 4, 4, 2, 4, 0, 0, 0, 1, 2, 3, 4, 2, 3, 3, 1}

	segments     = list("AUTOMOBILE,BUILDING,FURNITURE,HOUSEHOLD,MACHINERY")
	priorities   = list("1-URGENT,2-HIGH,3-MEDIUM,4-NOT SPECIFIED,5-LOW")
	instructions = list("DELIVER IN PERSON,COLLECT COD,NONE,TAKE BACK RETURN")
	modes        = list("REG AIR,AIR,RAIL,SHIP,TRUCK,MAIL,FOB")
	typeWords    = [][]string{list("STANDARD,SMALL,MEDIUM,LARGE,ECONOMY,PROMO"), list("ANODIZED,BURNISHED,PLATED,POLISHED,BRUSHED"), list("TIN,NICKEL,BRASS,STEEL,COPPER")}
	packingWords = [][]string{list("SM,LG,MED,JUMBO,WRAP"), list("CASE,BOX,BAG,JAR,PKG,PACK,CAN,DRUM")}
	words        = list("special,requests,pending,parcels,early,late,crates,arrive,wait,beside,the,loading,dock,signed,copies,follow,fragile,spare,urgent,plain")
	// colours has as many as make one name in 90 begin with forest, and one in 18 contain green.
	colours = append(list("forest,green"), numbered("shade", 88)...)
)

func numbered(prefix string, count int) (names []string) {
	for i := range count {
		names = append(names, prefix+strconv.Itoa(i))
	}
	return names
}

// Dates are days since the first order. Today is the day up to which shipments are known.
const (
	lastOrderDay = 2405
	today        = 1263
)

func date(day int) string {
	return time.Date(1992, 1, 1+day, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
}

func money(cents int) string { return strconv.FormatFloat(float64(cents)/100, 'f', 2, 64) }

// dice are the random choices for one row.
type dice struct{ *rand.Rand }

func (d dice) between(low, high int) int { return low + d.IntN(high-low+1) }

func (d dice) one(choices []string) string { return choices[d.IntN(len(choices))] }

func (d dice) phrase(parts ...[]string) string {
	chosen := make([]string, len(parts))
	for i, choices := range parts {
		chosen[i] = d.one(choices)
	}
	return strings.Join(chosen, " ")
}

// text returns words that fill between a third and all of a column.
func (d dice) text(width int) string {
	var b strings.Builder
	size := d.between(width/3, width)
	for b.Len() < size {
		b.WriteString(d.one(words) + " ")
	}
	return b.String()[:size]
}

// contact returns an address, a nation, a telephone number and a balance.
func (d dice) contact() []string {
	nation := d.IntN(len(nations))
	phone := fmt.Sprintf("%d-%d-%d-%d", nation+10, d.between(100, 999), d.between(100, 999), d.between(1000, 9999))
	return []string{d.text(40), strconv.Itoa(nation), phone, money(d.between(-99999, 999999))}
}

// sizes are the numbers of rows at a scale.
type sizes struct{ suppliers, customers, parts, orders int }

func sizesAt(scale float64) sizes {
	suppliers := max(int(10000*scale), 10)
	return sizes{suppliers, 15 * suppliers, 20 * suppliers, 150 * suppliers}
}

// table makes the rows that belong to each of some numbers, counted from 1.
type table struct {
	name  string
	count int
	// seed is shared by tables whose rows must agree.
	seed uint64
	rows func(d dice, n int) [][]string
}

func (s sizes) tables() []table {
	return []table{
		{"region", len(regions), 1, func(d dice, n int) [][]string { return [][]string{{strconv.Itoa(n - 1), regions[n-1], d.text(100)}} }},
		{"nation", len(nations), 2, func(d dice, n int) [][]string {
			return [][]string{{strconv.Itoa(n - 1), nations[n-1], strconv.Itoa(regionOf[n-1]), d.text(100)}}
		}},
		{"supplier", s.suppliers, 3, supplier},
		{"customer", s.customers, 4, func(d dice, n int) [][]string {
			row := append([]string{strconv.Itoa(n), fmt.Sprintf("Customer#%09d", n)}, d.contact()...)
			return [][]string{append(row, d.one(segments), d.text(116))}
		}},
		{"part", s.parts, 5, part},
		{"partsupp", s.parts, 6, func(d dice, n int) (rows [][]string) {
			for i := range 4 {
				rows = append(rows, []string{strconv.Itoa(n), strconv.Itoa(s.supplierOf(n, i)), strconv.Itoa(d.between(1, 9999)), money(d.between(100, 100000)), d.text(198)})
			}
			return rows
		}},
		{"orders", s.orders, 7, func(d dice, n int) [][]string { return s.order(d, n)[:1] }},
		{"lineitem", s.orders, 7, func(d dice, n int) [][]string { return s.order(d, n)[1:] }},
	}
}

func supplier(d dice, n int) [][]string {
	comment := d.text(100)
	if d.IntN(2000) == 0 {
		comment = "Customer has Complaints"
	}
	return [][]string{append(append([]string{strconv.Itoa(n), fmt.Sprintf("Supplier#%09d", n)}, d.contact()...), comment)}
}

func priceOf(part int) int { return 90000 + part/10%20001 + 100*(part%1000) }

func part(d dice, n int) [][]string {
	maker := d.between(1, 5)
	return [][]string{{
		strconv.Itoa(n), d.phrase(colours, colours, colours, colours, colours), fmt.Sprintf("Manufacturer#%d", maker),
		fmt.Sprintf("Brand#%d%d", maker, d.between(1, 5)), d.phrase(typeWords...), strconv.Itoa(d.between(1, 50)),
		d.phrase(packingWords...), money(priceOf(n)), d.text(22),
	}}
}

// supplierOf returns one of a part's four suppliers.
func (s sizes) supplierOf(part, i int) int {
	return (part+part/s.suppliers+i*(s.suppliers/4))%s.suppliers + 1
}

// order returns an order and then its lines.
func (s sizes) order(d dice, n int) [][]string {
	key, day := strconv.Itoa(n), d.between(0, lastOrderDay)
	rows, total, status := make([][]string, 1, 8), 0, ""
	for line := range d.between(1, 7) {
		part, quantity, discount, tax := d.between(1, s.parts), d.between(1, 50), d.between(0, 10), d.between(0, 8)
		shipped := day + d.between(1, 121)
		received, returned, state := shipped+d.between(1, 30), "N", "O"
		if received <= today {
			returned = d.one([]string{"R", "A"})
		}
		if shipped <= today {
			state = "F"
		}
		if status != "" && status != state {
			status = "P"
		} else {
			status = state
		}
		price := quantity * priceOf(part)
		total += price * (100 - discount) * (100 + tax) / 10000
		rows = append(rows, []string{
			key, strconv.Itoa(part), strconv.Itoa(s.supplierOf(part, d.IntN(4))), strconv.Itoa(line + 1), strconv.Itoa(quantity), money(price),
			money(discount), money(tax), returned, state, date(shipped), date(day + d.between(30, 90)), date(received),
			d.one(instructions), d.one(modes), d.text(43),
		})
	}
	customer := 3*d.IntN(s.customers/3) + d.between(1, 2) // a third never order
	rows[0] = []string{key, strconv.Itoa(customer), status, money(total), date(day), d.one(priorities), fmt.Sprintf("Clerk#%09d", d.between(1, 1000)), "0", d.text(78)}
	return rows
}
