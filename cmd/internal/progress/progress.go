// Package progress shows how far a long command has got.
package progress

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"
)

const width = 30

// A Bar is redrawn in place on a terminal. Anywhere else it is a line now and then. It is safe for concurrent use.
type Bar struct {
	out      io.Writer
	terminal bool

	mu          sync.Mutex
	task, item  string
	done, total int64
	shown       time.Time
}

// New returns a bar that has no task yet.
func New(out io.Writer) *Bar {
	b := &Bar{out: out}
	if file, ok := out.(*os.File); ok {
		info, err := file.Stat()
		b.terminal = err == nil && info.Mode()&os.ModeCharDevice != 0
	}
	return b
}

// Start begins a task of some units of work.
func (b *Bar) Start(task string, total int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.task, b.item, b.done, b.total, b.shown = task, "", 0, max(total, 1), time.Now()
}

// At names what is being worked on.
func (b *Bar) At(item string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.item = item
}

// Add counts work that has been done.
func (b *Bar) Add(units int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.done = min(b.done+units, b.total)
	part := float64(b.done) / float64(b.total)
	if since := time.Since(b.shown); b.terminal && since > 100*time.Millisecond {
		filled := int(part * width)
		b.print(fmt.Sprintf("%s [%s%s] %3.0f%% %.28q", b.task, strings.Repeat("#", filled), strings.Repeat("-", width-filled), 100*part, b.item))
		b.shown = time.Now()
	} else if since > 10*time.Second {
		b.print(fmt.Sprintf("%s: %.0f%%, at %q\n", b.task, 100*part, b.item))
		b.shown = time.Now()
	}
}

// Reader returns a reader whose bytes count as work.
func (b *Bar) Reader(r io.Reader) io.Reader { return io.TeeReader(r, counter{b}) }

type counter struct{ *Bar }

func (c counter) Write(p []byte) (int, error) {
	c.Add(int64(len(p)))
	return len(p), nil
}

// Note prints a line that stays.
func (b *Bar) Note(format string, args ...any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.print(fmt.Sprintf(format+"\n", args...))
}

// Clear takes the bar off the terminal.
func (b *Bar) Clear() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.print("")
}

func (b *Bar) print(text string) {
	if b.terminal {
		text = "\r\x1b[K" + text
	}
	_, _ = io.WriteString(b.out, text) // the work goes on even if nobody watches
}
