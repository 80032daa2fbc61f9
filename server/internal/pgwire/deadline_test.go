package pgwire

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestADeadlineIsNeverEarlyAndSeldomMoves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var d deadline
		var onSocket time.Time
		moves := 0
		for _, timeout := range []time.Duration{time.Minute, time.Second, 0, time.Hour} {
			for i := range 1000 {
				if i == 500 {
					onSocket = time.Now()
					d.forget()
				}
				if time.Sleep(time.Millisecond); d.renew(timeout) {
					onSocket, moves = d.at, moves+1
				}
				if left := time.Until(onSocket); onSocket.IsZero() != (timeout == 0) || timeout > 0 && (left < timeout || left > timeout+timeout/50) {
					t.Fatalf("%v is left of %v", left, timeout)
				}
			}
		}
		if moves > 100 {
			t.Errorf("it moved %d times", moves)
		}
	})
}
