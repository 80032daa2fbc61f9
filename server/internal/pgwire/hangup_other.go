//go:build !linux

package pgwire

import "golang.org/x/sys/unix"

// peerClosed is the event of poll that says that the other end has closed.
const peerClosed = unix.POLLHUP
