package certs

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

// Node is what a node's folder holds.
type Node struct {
	own         tls.Certificate
	authorities *x509.CertPool
}

// Load reads a node's folder, and checks that other nodes will accept it from the host given.
func Load(dir, host string) (*Node, error) {
	n, err := load(dir, host)
	if err != nil {
		return nil, fmt.Errorf("certificates in %s: %w", dir, err)
	}
	return n, nil
}

func load(dir, host string) (*Node, error) {
	trusted, err := os.ReadFile(filepath.Join(dir, AuthorityFile))
	if err != nil {
		return nil, err
	}
	n := &Node{authorities: x509.NewCertPool()}
	if !n.authorities.AppendCertsFromPEM(trusted) {
		return nil, fmt.Errorf("%s holds no certificate", AuthorityFile)
	}
	keyPath := filepath.Join(dir, nodeKeyFile)
	if info, err := os.Stat(keyPath); err == nil && info.Mode().Perm()&0o007 != 0 {
		return nil, fmt.Errorf("%s is open to every user of the machine: chmod it to 600", nodeKeyFile)
	}
	if n.own, err = tls.LoadX509KeyPair(filepath.Join(dir, nodeFile), keyPath); err != nil {
		return nil, err
	}
	options := x509.VerifyOptions{DNSName: host, Roots: n.authorities, Intermediates: x509.NewCertPool()}
	for _, der := range n.own.Certificate[1:] {
		intermediate, err := x509.ParseCertificate(der)
		if err != nil {
			return nil, err
		}
		options.Intermediates.AddCert(intermediate)
	}
	for _, usage := range []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth} {
		options.KeyUsages = []x509.ExtKeyUsage{usage}
		if _, err := n.own.Leaf.Verify(options); err != nil {
			return nil, fmt.Errorf("other nodes would refuse %s: %w", nodeFile, err)
		}
	}
	return n, nil
}

// Expiry returns when the node's certificate ends.
func (n *Node) Expiry() time.Time { return n.own.Leaf.NotAfter }

// ForClients returns a configuration that serves SQL or HTTP. Clients prove themselves by password.
func (n *Node) ForClients() *tls.Config {
	return &tls.Config{Certificates: []tls.Certificate{n.own}, MinVersion: tls.VersionTLS12}
}

// ForPeers returns a configuration for both ends of a connection between nodes.
func (n *Node) ForPeers() *tls.Config {
	return &tls.Config{
		Certificates: []tls.Certificate{n.own}, MinVersion: tls.VersionTLS13,
		RootCAs: n.authorities, ClientCAs: n.authorities, ClientAuth: tls.RequireAndVerifyClientCert,
	}
}
