package console

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// The area of a chart's lines, within the viewBox in page.html.
const (
	plotLeft, plotRight = 52.0, 392.0
	plotTop, plotBottom = 8.0, 128.0
)

const (
	// colors is how many the style sheet has for nodes.
	colors = 8
	// A chart shows from minSpan to maxSpan seconds, and a line breaks where samples are more than maxGap apart.
	minSpan, maxSpan, maxGap = 60.0, 600.0, 7.0
)

type chart struct {
	Title string
	Lines []line
	// Levels label the scale, and Since the left end.
	Levels []level
	Since  string
}

type line struct {
	Path  string
	Color int
}

type level struct {
	Y     float64
	Label string
}

// addCharts draws the samples, which come by node and time.
func (p *page) addCharts(r *result) {
	first, last := math.Inf(1), 0.0
	for _, row := range r.rows {
		first, last = min(first, r.number(row, "at")), max(last, r.number(row, "at"))
	}
	span := min(max(math.Ceil((last-first)/minSpan)*minSpan, minSpan), maxSpan)
	for _, c := range []struct {
		title, column string
		spell         func(float64) string
		// least is the top of the scale for a chart of nothing but zeros.
		least float64
	}{
		{"Statements a second", "statements", count, 10}, {"Commits a second", "commits", count, 10}, {"Clock uncertainty ε", "epsilon", duration, 1e-4},
		{"Median latency", "median", duration, 1e-4}, {"99th percentile of latency", "p99", duration, 1e-4},
	} {
		top := c.least
		for _, row := range r.rows {
			top = max(top, r.number(row, c.column))
		}
		top = roundUp(top)
		drawn := &chart{Title: c.title, Since: fmt.Sprintf("%.0f min ago", span/60)}
		drawn.Levels = []level{{plotTop, c.spell(top)}, {(plotTop + plotBottom) / 2, c.spell(top / 2)}, {plotBottom, "0"}}
		for _, n := range p.Nodes {
			drawn.Lines = append(drawn.Lines, line{trace(r, n.ID, c.column, last-span, last, top), n.Color})
		}
		p.Charts = append(p.Charts, drawn)
	}
	var statements, commits float64
	for i, row := range r.rows {
		if newest := i+1 == len(r.rows) || r.get(r.rows[i+1], "node") != r.get(row, "node"); newest {
			statements, commits = statements+r.number(row, "statements"), commits+r.number(row, "commits")
		}
	}
	p.Figures = append(p.Figures, figure{"Statements a second", count(math.Round(statements))}, figure{"Commits a second", count(math.Round(commits))})
}

// roundUp returns the next number that halves to a round one.
func roundUp(n float64) float64 {
	unit, steps := math.Pow(10, math.Floor(math.Log10(n))), []float64{1, 2, 3, 4, 6, 8, 10, 20}
	return unit * steps[slices.IndexFunc(steps, func(step float64) bool { return unit*step >= n })]
}

// trace returns the SVG path of one node's values.
func trace(r *result, node, column string, from, to, top float64) string {
	var path strings.Builder
	previous := math.Inf(-1)
	for _, row := range r.rows {
		at := r.number(row, "at")
		if r.get(row, "node") != node || r.get(row, column) == "" || at < from {
			continue
		}
		x, y := plotLeft+(at-from)/(to-from)*(plotRight-plotLeft), plotBottom-r.number(row, column)/top*(plotBottom-plotTop)
		if at-previous > maxGap {
			fmt.Fprintf(&path, "M%.1f %.1f", x, y) // with the line to itself, a sample that stands alone is a dot
		}
		fmt.Fprintf(&path, "L%.1f %.1f", x, y)
		previous = at
	}
	return path.String()
}
