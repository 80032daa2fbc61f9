package truetime

// Clock is the interval clock.
type Clock struct{}

// Now returns an interval that holds the present moment.
func (c *Clock) Now() Interval { panic("placeholder") }
