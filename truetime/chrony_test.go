package truetime

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func freeUDPPort(t *testing.T) int {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = conn.Close() }()
	return conn.LocalAddr().(*net.UDPAddr).Port
}

// startChronyd runs a chronyd on loopback that leaves the system clock alone.
func startChronyd(t *testing.T, directives string) Chrony {
	program, err := exec.LookPath("chronyd")
	if err != nil {
		t.Skip("chronyd is not installed")
	}
	me, err := user.Current()
	if err != nil {
		t.Fatal(err)
	}
	dir, port := t.TempDir(), freeUDPPort(t)
	config := fmt.Sprintf("bindaddress 127.0.0.1\nbindcmdaddress 127.0.0.1\nbindcmdaddress /\ncmdport %d\npidfile %s/pid\n%s\n", port, dir, directives)
	if err := os.WriteFile(filepath.Join(dir, "conf"), []byte(config), 0o600); err != nil {
		t.Fatal(err)
	}
	daemon := exec.Command(program, "-x", "-d", "-4", "-U", "-u", me.Username, "-f", filepath.Join(dir, "conf"))
	daemon.Stderr = t.Output()
	if err := daemon.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = daemon.Process.Kill()
		_ = daemon.Wait()
	})
	return Chrony(fmt.Sprint("127.0.0.1:", port))
}

func TestChronyBoundCoversAKnownOffset(t *testing.T) {
	// The follower is told that its source is 50 ms off, so it finds the system clock to be.
	const offset = 50 * time.Millisecond
	ntp := freeUDPPort(t)
	source := startChronyd(t, fmt.Sprintf("port %d\nallow 127.0.0.1\nlocal stratum 1", ntp))
	follower := startChronyd(t, fmt.Sprintf("port 0\nserver 127.0.0.1 port %d minpoll -4 maxpoll -4 offset %v", ntp, offset.Seconds()))
	bound, err := follower.Bound()
	for deadline := time.Now().Add(30 * time.Second); (err != nil || bound > 2*offset) && time.Now().Before(deadline); {
		time.Sleep(50 * time.Millisecond)
		bound, err = follower.Bound()
	}
	if err != nil || bound < offset-time.Millisecond || bound > 2*offset {
		t.Errorf("the follower's bound is %v, %v", bound, err)
	}
	if _, err := source.Bound(); err == nil || !strings.Contains(err.Error(), "not synchronised") {
		t.Errorf("a chronyd that follows only itself: %v", err)
	}
}
