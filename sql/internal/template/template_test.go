package template

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/meridian-sql/meridian/sql/internal/datetime"
	"github.com/meridian-sql/meridian/sql/internal/decimal"
)

func TestATimeReadsBackByItsPattern(t *testing.T) {
	patterns := rapid.SampledFrom([]string{
		"YYYY-MM-DD HH24:MI:SS.US BC", "FMDay, FMDDth FMMonth Y,YYY A.D. HH12 MI SS FF6 pm", "J SSSS US", `YYYY BC "day" DDD HH24MISS.US`,
	})
	rapid.Check(t, func(t *rapid.T) {
		want, pattern := datetime.CivilTime(rapid.Int64Range(-1e17, 2e17).Draw(t, "timestamp"), 0), patterns.Draw(t, "pattern")
		text, _ := FormatTime(Moment{Civil: want}, pattern)
		if got, _, err := ParseTime(text, pattern); err != nil || got != want {
			t.Fatalf("%q reads as %v with error %v, want %v", text, got, err, want)
		}
	})
}

// FuzzTime checks that whatever is read is a real date, and can be written.
func FuzzTime(f *testing.F) {
	f.Add("05 Dec 2000 11:30 pm -03", "DD Mon YYYY HH:MI am TZH")
	f.Add("2006-42-4", "IYYY-IW-ID")
	f.Fuzz(func(t *testing.T, text, pattern string) {
		c, _, err := ParseTime(text, pattern)
		if err != nil {
			return
		}
		if day := datetime.CivilDate(c.Date()); day.Day != c.Day || c.Clock < 0 || c.Clock > datetime.Day {
			t.Fatalf("read %v", c)
		}
		if _, err := FormatTime(Moment{Civil: c}, pattern); err != nil {
			t.Fatal(err)
		}
	})
}

// FuzzNumber checks that no pattern makes a number or its text out of proportion.
func FuzzNumber(f *testing.F) {
	f.Add("-12,454.8", "FM99G999D90S", int64(-124548))
	f.Add("<5>", "9V9PR", int64(5))
	f.Fuzz(func(t *testing.T, text, pattern string, n int64) {
		p, err := ParseNumberPattern(pattern)
		if err != nil {
			return
		}
		for _, out := range []string{p.FormatDecimal(decimal.New(n, 2)), p.FormatFloat(float64(n)/7, 15)} {
			if len(out) > 16*len(pattern) {
				t.Fatalf("wrote %q", out)
			}
		}
		if d, err := p.Parse(text); err == nil && d.Exponent() > len(pattern) {
			t.Fatalf("read %s", d)
		}
	})
}
