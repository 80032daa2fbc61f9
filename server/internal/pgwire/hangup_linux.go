package pgwire

import "golang.org/x/sys/unix"

// peerClosed is the event of poll that says that the other end has closed, even behind unread data.
const peerClosed = unix.POLLRDHUP
