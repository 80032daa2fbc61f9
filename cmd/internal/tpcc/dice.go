package tpcc

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

type dice struct{ *rand.Rand }

func (d dice) between(least, most int) int { return least + d.IntN(most-least+1) }

// skewed favours some numbers over others, as the specification's NURand does.
func (d dice) skewed(mask, least, most int) int {
	return (d.between(0, mask)|d.between(least, most))%(most-least+1) + least
}

func (d dice) text(shortest, longest int) string {
	letters := make([]byte, d.between(shortest, longest))
	for i := range letters {
		letters[i] = 'a' + byte(d.IntN(26))
	}
	return string(letters)
}

func (d dice) money(leastCents, mostCents int) string {
	cents := d.between(leastCents, mostCents)
	return fmt.Sprintf("%d.%02d", cents/100, cents%100)
}

// rate returns up to most ten-thousandths.
func (d dice) rate(most int) string { return fmt.Sprintf("0.%04d", d.between(0, most)) }

// address returns five columns for COPY.
func (d dice) address() string {
	return strings.Join([]string{d.text(10, 20), d.text(10, 20), d.text(10, 20), d.text(2, 2), d.text(9, 9)}, "\t")
}

var syllables = strings.Fields("BAR OUGHT ABLE PRI PRES ESE ANTI CALLY ATION EING")

func lastName(n int) string { return syllables[n/100] + syllables[n/10%10] + syllables[n%10] }
