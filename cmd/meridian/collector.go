package main

import (
	"os"
	"runtime"
)

// ballastBytes is the least garbage between two collections. A node's live heap is a
// few megabytes, which at Go's default pace is collected dozens of times a second.
const ballastBytes = 48 << 20

// tuneCollector slows Go's garbage collector on a small heap, until the function that
// it returns is called. The ballast is never touched, so it takes no real memory.
func tuneCollector() (undo func()) {
	if os.Getenv("GOGC") != "" {
		return func() {}
	}
	ballast := make([]byte, ballastBytes)
	return func() { runtime.KeepAlive(ballast) }
}
