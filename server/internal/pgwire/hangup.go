package pgwire

import (
	"maps"
	"net"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meridian-sql/meridian/kv"
)

// sweepEvery is how often the server looks for clients that have gone while their statements run.
const sweepEvery = time.Second

// sweep ends the statements of clients that have hung up, or that TCP's keepalives
// have given up on. A connection finds that out by itself only when it next reads or writes.
func (s *Server) sweep() {
	suspects := map[*conn]bool{}
	for kv.Sleep(s.ctx, sweepEvery) == nil {
		s.mu.Lock()
		open := slices.Collect(maps.Keys(s.open))
		s.mu.Unlock()
		before := suspects
		suspects = map[*conn]bool{}
		for _, c := range open {
			// A client may send a statement and leave, so one that is short is let finish.
			if !c.busy.Load() || !hungUp(c.socket) {
				continue
			}
			if suspects[c] = true; before[c] {
				c.abandon()
			}
		}
	}
}

func hungUp(socket net.Conn) (gone bool) {
	tcp, ok := socket.(*net.TCPConn)
	if !ok {
		return false
	}
	raw, err := tcp.SyscallConn()
	return err == nil && raw.Control(func(fd uintptr) {
		ready, _ := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: peerClosed}}, 0)
		gone = ready > 0
	}) == nil && gone
}
