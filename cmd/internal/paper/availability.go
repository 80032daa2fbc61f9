package paper

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync/atomic"
	"time"
)

const (
	bucket = 100 * time.Millisecond
	// A run has this many buckets, and its zone is killed after the first few.
	buckets, bucketsBefore = 100, 30
)

// A Series is the reads completed in each bucket of one run.
type Series struct {
	Name  string
	Reads [buckets]int64
}

// Availability is the paper's figure 5: strong reads through the last zone, while another is killed.
func (c *Cluster) Availability(ctx context.Context, out io.Writer) ([]Series, error) {
	if err := c.createTable(ctx, "available", zones, 20); err != nil {
		return nil, err
	}
	leader, follower := c.nodes[0], c.nodes[1]
	var all []Series
	text := "zone killed\treads/s before\tlongest pause, s\treads in the next 5 s, of those before\n"
	for _, event := range []struct {
		name   string
		victim *node
		warned bool
	}{{"a follower's", follower, false}, {"the leaders', drained first", leader, true}, {"the leaders'", leader, false}} {
		series := Series{Name: event.name}
		err := c.record(ctx, &series, func() error {
			if event.warned {
				if err := await(ctx, leader.url, "SELECT meridian.drain(1)::text = ''"); err != nil {
					return err
				}
				if err := await(ctx, leader.url, "SELECT count(*) = 0 FROM meridian.groups WHERE voters > 1 AND coalesce(leader_node, 1) = 1"); err != nil {
					return err
				}
			}
			event.victim.kill()
			return nil
		})
		if err == nil {
			err = event.victim.start(ctx)
		}
		if err == nil {
			err = c.run(ctx)
		}
		if err != nil {
			return nil, err
		}
		all, text = append(all, series), text+series.summary()
	}
	return all, printTable(out, text)
}

// record counts reads, and makes something happen among them.
func (c *Cluster) record(ctx context.Context, series *Series, event func() error) error {
	const warmUp = time.Second
	ctx, cancel := context.WithTimeout(ctx, warmUp+buckets*bucket)
	defer cancel()
	start, happened := time.Now().Add(warmUp), make(chan error, 1)
	time.AfterFunc(warmUp+bucketsBefore*bucket, func() { happened <- event() })
	err := drive(ctx, c.nodes[zones-1:], clients, operation{"STRONG", "SELECT v FROM available WHERE k = $1"}, func(time.Duration) {
		if since := time.Since(start); since >= 0 && since < buckets*bucket {
			atomic.AddInt64(&series.Reads[since/bucket], 1)
		}
	})
	return errors.Join(err, <-happened)
}

func (s *Series) summary() string {
	rate := func(reads []int64) (sum float64) {
		for _, n := range reads {
			sum += float64(n)
		}
		return sum / (time.Duration(len(reads)) * bucket).Seconds()
	}
	var pause, longest time.Duration
	for _, n := range s.Reads {
		if pause += bucket; n > 0 {
			pause = 0
		}
		longest = max(longest, pause)
	}
	before := rate(s.Reads[:bucketsBefore])
	return fmt.Sprintf("%s\t%.0f\t%.1f\t%.0f%%\n", s.Name, before, longest.Seconds(), 100*rate(s.Reads[bucketsBefore:][:5*time.Second/bucket])/before)
}

// Draw returns an SVG of the reads completed over time.
func Draw(all []Series) string {
	const left, top, width, height = 70, 20, 560, 280
	var most int64 = 1
	totals := make([][buckets + 1]int64, len(all))
	for i, s := range all {
		for j, n := range s.Reads {
			totals[i][j+1] = totals[i][j] + n
		}
		most = max(most, totals[i][buckets])
	}
	var svg strings.Builder
	label := func(x, y int, anchor, colour, text string) {
		fmt.Fprintf(&svg, `<text x="%d" y="%d" text-anchor="%s" fill="%s">%s</text>`+"\n", x, y, anchor, colour, text)
	}
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 660 350" font-family="sans-serif" font-size="13">
<rect width="100%%" height="100%%" fill="white"/>
<path d="M%d %dv%dh%d" fill="none" stroke="#444"/>
<path d="M%d %dv%d" stroke="#999" stroke-dasharray="4"/>
`, left, top, height, width, left+width*bucketsBefore/buckets, top, height)
	for i := 0; i <= 5; i++ {
		label(left+width*i/5, top+height+18, "middle", "#444", fmt.Sprint((buckets * bucket * time.Duration(i) / 5).Seconds()))
		label(left-6, top+height-height*i/5+4, "end", "#444", fmt.Sprint(most*int64(i)/5))
	}
	label(left+width/2, top+height+40, "middle", "#444", "Reads completed, by seconds. The zone is killed at the dashed line.")
	for i, colour := range []string{"#0072b2", "#009e73", "#d55e00"}[:len(all)] {
		svg.WriteString(`<polyline fill="none" stroke-width="2" stroke="` + colour + `" points="`)
		for j, total := range totals[i] {
			fmt.Fprintf(&svg, "%d,%d ", left+width*j/buckets, top+height-height*total/most)
		}
		svg.WriteString("\"/>\n")
		label(left+width, top+height-50+18*i, "end", colour, all[i].Name)
	}
	return svg.String() + "</svg>\n"
}
