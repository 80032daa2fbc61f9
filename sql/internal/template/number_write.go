package template

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/meridian-sql/meridian/sql/internal/decimal"
)

// FormatDecimal is to_char of a numeric or an integer.
func (p *Number) FormatDecimal(d decimal.Decimal) string {
	switch {
	case p.has["RN"]:
		return p.formatRoman(d.Round(0).Float64())
	case p.has["EEEE"] && d.Form() != decimal.Finite:
		return p.scientificOverflow()
	case p.has["EEEE"]:
		mantissa := d.Mul(decimal.New(1, d.Exponent())).Round(p.fraction)
		return withSignColumn(fmt.Sprintf("%se%+03d", mantissa, d.Exponent()))
	}
	return p.format(d.Mul(decimal.New(1, -p.shift)).Round(p.fraction).String(), p.fraction)
}

// FormatFloat is to_char of a float that is good to a number of digits. It shows no more than those.
func (p *Number) FormatFloat(f float64, significant int) string {
	switch finite := !math.IsNaN(f) && !math.IsInf(f, 0); {
	case p.has["RN"]:
		return p.formatRoman(math.RoundToEven(f))
	case !finite && p.has["EEEE"]:
		return p.scientificOverflow()
	case !finite:
		text := decimal.FromFloat(f, significant).String()
		return p.format(text, max(min(p.fraction, significant-len(strings.TrimPrefix(text, "-"))), 0))
	case p.has["EEEE"]:
		return withSignColumn(strconv.FormatFloat(f, 'e', p.fraction, 64))
	}
	f *= math.Pow10(p.shift)
	fraction := max(min(p.fraction, significant-len(strconv.FormatFloat(math.Abs(f), 'f', 0, 64))), 0)
	return p.format(strconv.FormatFloat(f, 'f', fraction, 64), fraction)
}

func withSignColumn(s string) string {
	if s[0] == '-' {
		return s
	}
	return " " + s
}

func (p *Number) scientificOverflow() string {
	return " " + strings.Repeat("#", p.whole) + "." + strings.Repeat("#", p.fraction+4)
}

func (p *Number) formatRoman(f float64) string {
	const width, largest = 15, 3999
	numeral := strings.Repeat("#", width)
	if 1 <= f && f <= largest {
		numeral = roman(int(f))
	}
	if !p.has["FM"] {
		numeral = fmt.Sprintf("%*s", width, numeral)
	}
	var out strings.Builder
	for _, it := range p.items {
		switch it.key {
		case "":
			out.WriteString(it.text)
		case "RN":
			out.WriteString(inCaseOf(it.text, numeral))
		}
	}
	return out.String()
}

// numberWriter lays a number's digits into the columns of a pattern, a column being a digit or the point.
type numberWriter struct {
	*Number
	out      strings.Builder
	digits   string // with the point, and without the sign
	negative bool
	blanks   int // the columns before the first digit
	last     int // the index in digits of the last that must be shown
	lastSeen int // the column after which a trailing sign goes

	column     int
	signed     bool // the leading sign has been dealt with
	afterDigit bool
}

func (p *Number) format(text string, fraction int) string {
	w := numberWriter{Number: p, signed: p.has["MI"] || p.has["SG"]}
	w.digits, w.negative = strings.CutPrefix(text, "-")
	whole, _, hasPoint := strings.Cut(w.digits, ".")
	if w.blanks = p.whole + p.shift - len(whole); w.blanks < 0 {
		w.digits, w.blanks, hasPoint = strings.Repeat("#", p.whole+p.shift)+"."+strings.Repeat("#", fraction), 0, true
	}
	w.last, w.lastSeen = len(w.digits)-1, p.whole+p.shift+fraction-1
	if p.has["."] {
		w.lastSeen++
	}
	if p.has["FM"] && p.has["."] && hasPoint {
		w.last = min(max(len(strings.TrimRight(w.digits, "0"))-1, p.zerosTo-w.blanks), w.last)
		w.lastSeen = w.blanks + w.last
	}
	for _, it := range p.items {
		w.write(it)
	}
	return w.out.String()
}

// put writes s if wanted, and otherwise a space unless the pattern has FM.
func (w *numberWriter) put(s string, wanted bool) {
	if wanted {
		w.out.WriteString(s)
	} else if !w.has["FM"] {
		w.out.WriteByte(' ')
	}
}

func (w *numberWriter) putSign() {
	if w.negative {
		w.out.WriteByte('-')
	} else {
		w.out.WriteByte('+')
	}
}

func (w *numberWriter) write(it item) {
	switch it.key {
	case "":
		w.out.WriteString(it.text)
	case "9", "0", ".":
		w.writeColumn(it.key == "0")
	case ",":
		w.put(",", w.afterDigit)
	case "L":
		w.out.WriteByte(' ')
	case "MI":
		w.put("-", w.negative)
	case "PL":
		w.put("+", !w.negative)
	case "SG":
		w.putSign()
	case "TH":
		if !w.negative && !w.has["."] && isDigit(w.digits[len(w.digits)-1]) {
			w.out.WriteString(ordinalSuffix(it.text, w.digits))
		}
	}
}

// signLeads reports whether S came before a whole digit.
func (p *Number) signLeads() bool { return p.has["S"] && p.signAt < p.whole+p.shift }

func (w *numberWriter) writeColumn(forced bool) {
	i := w.column - w.blanks
	// The 0 of 0.5 is left out, unless it would be the only digit.
	bareZero := i == 0 && w.digits[0] == '0' && w.zerosFrom > w.column && strings.Contains(w.digits[:w.last], ".")
	visible := (i >= 0 || w.column >= w.zerosFrom) && !bareZero
	if visible && !w.signed {
		switch w.signed = true; {
		case w.signLeads():
			w.putSign()
		case w.has["PR"]:
			w.put("<", w.negative)
		case !w.has["S"]:
			w.put("-", w.negative)
		}
	}
	switch w.afterDigit = false; {
	case i < 0 || bareZero:
		w.put("0", visible)
		w.afterDigit = visible
	case i <= w.last || forced && i < len(w.digits):
		w.out.WriteByte(w.digits[i])
		w.afterDigit = w.digits[i] != '.'
	}
	if w.column == w.lastSeen && w.has["PR"] {
		w.put(">", w.negative)
	} else if w.column == w.lastSeen && w.has["S"] && !w.signLeads() {
		w.putSign()
	}
	w.column++
}
