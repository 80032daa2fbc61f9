package builtin

import (
	"math"

	"github.com/meridian-sql/meridian/sql/internal/decimal"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	for _, s := range []spread{
		{"var_pop", 0, false}, {"var_samp", 1, false}, {"variance", 1, false},
		{"stddev_pop", 0, true}, {"stddev_samp", 1, true}, {"stddev", 1, true},
	} {
		each("int2 int4 int8 numeric", s.name+"(T) numeric", func(signature string, t *types.Type) {
			aggregate(signature, func(*Call) Accumulator { return &exactSpread{spread: s, integers: t.IsInteger()} }).combining(exactSpreadState)
		})
		each("float4 float8", s.name+"(T) float8", func(signature string, _ *types.Type) { defineMoments(signature, s.ofFloats) })
	}
	each("float4 float8", "avg(T) float8", func(signature string, _ *types.Type) {
		defineMoments(signature, func(m *moments) (float64, bool) { return m.sumY / m.n, true })
	})

	regression := func(name string, result func(m *moments) (float64, bool)) {
		defineMoments(name+"(float8, float8) float8", result)
	}
	regression("regr_sxx", func(m *moments) (float64, bool) { return m.xx, true })
	regression("regr_syy", func(m *moments) (float64, bool) { return m.yy, true })
	regression("regr_sxy", func(m *moments) (float64, bool) { return m.xy, true })
	regression("regr_avgx", func(m *moments) (float64, bool) { return m.sumX / m.n, true })
	regression("regr_avgy", func(m *moments) (float64, bool) { return m.sumY / m.n, true })
	regression("covar_pop", func(m *moments) (float64, bool) { return m.xy / m.n, true })
	regression("covar_samp", func(m *moments) (float64, bool) { return m.xy / (m.n - 1), m.n > 1 })
	regression("corr", func(m *moments) (float64, bool) { return m.xy / math.Sqrt(m.xx*m.yy), m.xx != 0 && m.yy != 0 })
	regression("regr_slope", func(m *moments) (float64, bool) { return m.xy / m.xx, m.xx != 0 })
	regression("regr_intercept", func(m *moments) (float64, bool) { return (m.sumY - m.sumX*m.xy/m.xx) / m.n, m.xx != 0 })
	regression("regr_r2", func(m *moments) (float64, bool) {
		if m.yy == 0 {
			return 1, m.xx != 0
		}
		return m.xy * m.xy / (m.xx * m.yy), m.xx != 0
	})
	aggregate("regr_count(float8, float8) int8", func(*Call) Accumulator { return new(counter) }).combining(types.Int8)
}

// spread is a variance or a standard deviation.
type spread struct {
	name string
	lost int64 // degrees of freedom: 1 for a sample
	root bool
}

func (s spread) ofFloats(m *moments) (float64, bool) {
	variance := m.yy / (m.n - float64(s.lost))
	if s.root {
		variance = math.Sqrt(variance)
	}
	return variance, m.n > float64(s.lost)
}

// moments sums the values of Y, and perhaps of X, and the products of their
// deviations from the mean, by the stable method of Youngs and Cramer.
type moments struct {
	n, sumX, sumY, xx, yy, xy float64
	result                    func(*moments) (float64, bool)
}

func defineMoments(signature string, result func(*moments) (float64, bool)) {
	aggregate(signature, func(*Call) Accumulator { return &moments{result: result} }).combining(types.Float8.Array)
}

func (m *moments) Add(_ *env, args []value) error {
	y, x := args[0].Float(), optional(args, 1, null).Float()
	finite := !isInf(m.sumX) && !isInf(m.sumY) && !isInf(x) && !isInf(y)
	m.n, m.sumX, m.sumY = m.n+1, m.sumX+x, m.sumY+y
	// The conversions keep the compiler from fusing operations, which would change the last digit.
	dx, dy := float64(x*m.n)-m.sumX, float64(y*m.n)-m.sumY
	switch pairs := m.n * (m.n - 1); {
	case m.n == 1: // zero, or NaN for a value that is not finite
		m.xx, m.yy, m.xy = dx*dx, dy*dy, dx*dy
	case len(args) == 1:
		m.yy += dy * dy / pairs
	default:
		m.xx += float64(dx * dx * (1 / pairs))
		m.yy += float64(dy * dy * (1 / pairs))
		m.xy += float64(dx * dy * (1 / pairs))
	}
	if finite && (isInf(m.sumX) || isInf(m.sumY) || isInf(m.xx) || isInf(m.yy) || isInf(m.xy)) {
		return errFloatOverflow()
	}
	for _, sum := range [...]*float64{&m.xx, &m.yy, &m.xy} {
		if isInf(*sum) {
			*sum = math.NaN()
		}
	}
	return nil
}

func (m *moments) Result(*env) (value, error) {
	if f, ok := m.result(m); ok && m.n > 0 {
		return types.NewFloat(f), nil
	}
	return null, nil
}

func (m *moments) Partial() value {
	var state []value
	for _, f := range []float64{m.n, m.sumX, m.sumY, m.xx, m.yy, m.xy} {
		state = append(state, types.NewFloat(f))
	}
	return types.NewList(state)
}

func (m *moments) Combine(_ *env, partial value) error {
	p := partial.Array().Elems
	n, sumX, sumY := p[0].Float(), p[1].Float(), p[2].Float()
	var dx, dy, weight float64
	if m.n > 0 && n > 0 {
		dx, dy, weight = m.sumX/m.n-sumX/n, m.sumY/m.n-sumY/n, m.n*n/(m.n+n)
	}
	m.n, m.sumX, m.sumY = m.n+n, m.sumX+sumX, m.sumY+sumY
	m.xx += p[3].Float() + weight*dx*dx
	m.yy += p[4].Float() + weight*dy*dy
	m.xy += p[5].Float() + weight*dx*dy
	return nil
}

// exactSpread is the spread of integers or numerics, whose sums lose nothing.
type exactSpread struct {
	spread
	integers     bool
	n            int64
	sum, squares number
}

var exactSpreadState = recordOf(types.Int8, types.Numeric, types.Numeric)

func (s *exactSpread) Add(_ *env, args []value) error {
	x := asNumber(args[0], s.integers)
	s.n, s.sum, s.squares = s.n+1, s.sum.Add(x), s.squares.Add(x.MulExact(x))
	return nil
}

func (s *exactSpread) Result(*env) (value, error) {
	if s.n <= s.lost {
		return null, nil
	}
	n := decimal.FromInt(s.n)
	excess := n.MulExact(s.squares).Sub(s.sum.MulExact(s.sum))
	if excess.Sign() <= 0 {
		return types.NewNumeric(number{}), nil
	}
	variance, err := excess.Div(n.Mul(decimal.FromInt(s.n - s.lost)))
	if s.root {
		variance = variance.SqrtRound(variance.Scale())
	}
	return types.NewNumeric(variance), err
}

func (s *exactSpread) Partial() value {
	return types.NewRecord(exactSpreadState, []value{types.NewInt(s.n), types.NewNumeric(s.sum), types.NewNumeric(s.squares)})
}

func (s *exactSpread) Combine(_ *env, partial value) error {
	fields := partial.Record().Fields
	s.n, s.sum, s.squares = s.n+fields[0].Int(), s.sum.Add(fields[1].Numeric()), s.squares.Add(fields[2].Numeric())
	return nil
}
