package console

import (
	"fmt"
	"strconv"
	"strings"
)

const maxRows = 20

// A listing shows a result whatever its columns are.
type listing struct {
	// Note stands in for the rows when there are none.
	Title, Note string
	Head        []cell
	Rows        [][]cell
}

type cell struct{ Text, Class string }

// newListing goes by the ends of the columns' names to show times, sizes and SQL.
func newListing(title, ifEmpty string, r *result) *listing {
	l := &listing{Title: title, Note: ifEmpty, Rows: make([][]cell, min(len(r.rows), maxRows))}
	if r.err != nil {
		l.Note, l.Rows = r.err.Error(), nil
	}
	for i, column := range r.columns {
		name, isTime := strings.CutSuffix(column, "_seconds")
		head := cell{Text: strings.ReplaceAll(name, "_", " "), Class: "number"}
		for _, row := range r.rows {
			if _, err := strconv.ParseFloat(row[i], 64); err != nil && row[i] != "" {
				head.Class = ""
			}
		}
		if strings.HasSuffix(name, "statement") || strings.HasSuffix(name, "key") {
			head.Class = "code"
		}
		l.Head = append(l.Head, head)
		for j := range l.Rows {
			c := cell{r.rows[j][i], head.Class}
			if c.Text != "" && isTime {
				c.Text = duration(r.number(r.rows[j], column))
			} else if c.Text != "" && strings.HasPrefix(name, "bytes") {
				c.Text = bytesize(r.number(r.rows[j], column))
			}
			l.Rows[j] = append(l.Rows[j], c)
		}
	}
	return l
}

// scaled shows three digits of a quantity, in the first unit that it has fewer than a thousand of.
func scaled(n, step float64, units ...string) string {
	for len(units) > 1 && n >= 999.5 {
		n, units = n/step, units[1:]
	}
	if n >= 999.5 {
		return fmt.Sprintf("%.0f%s", n, units[0])
	}
	return fmt.Sprintf("%.3g%s", n, units[0])
}

func duration(seconds float64) string { return scaled(seconds*1e6, 1000, " µs", " ms", " s") }

func bytesize(n float64) string { return scaled(n, 1024, " B", " KiB", " MiB", " GiB", " TiB") }

func count(n float64) string { return scaled(n, 1000, "", "k", "M") }
