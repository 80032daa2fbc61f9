package sqlsim

import (
	"bytes"
	"fmt"
	"os"
	"sync"
	"time"
)

// A history is the text of all that happened in a run.
type history struct {
	mu   sync.Mutex
	text bytes.Buffer
}

// Write takes the machines' logs.
func (h *history) Write(line []byte) (int, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.text.Write(line)
}

func (h *history) add(line string) {
	_, _ = fmt.Fprintln(h, time.Now().Format("04:05.000000"), line)
}

// save writes the history to a file that outlasts the test, and says where that is.
func (h *history) save(seed uint64) string {
	h.mu.Lock()
	defer h.mu.Unlock()
	file, err := os.CreateTemp("", fmt.Sprintf("meridian-sql-seed%d-*.log", seed))
	if err == nil {
		defer func() { _ = file.Close() }()
		_, err = file.Write(h.text.Bytes())
	}
	if err != nil {
		return fmt.Sprint("the history could not be saved: ", err)
	}
	return "the history is in " + file.Name()
}
