package certs

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"time"
)

// The files of an authority's folder, and of a node's.
const (
	AuthorityFile    = "ca.crt"
	authorityKeyFile = "ca.key"
	nodeFile         = "node.crt"
	nodeKeyFile      = "node.key"
)

const (
	day               = 24 * time.Hour
	authorityLifetime = 20 * 365 * day
	// DefaultLifetime is how long a node's certificate lasts unless the operator says otherwise.
	DefaultLifetime = 2 * 365 * day
)

// Request asks for a node's folder.
type Request struct {
	// AuthorityDir holds the authority, which is made if the folder has none.
	AuthorityDir, NodeDir string
	// Hosts are the names and addresses by which clients and other nodes reach the node.
	Hosts    []string
	Lifetime time.Duration
	// Renew allows the node's files to be replaced. It needs an authority that exists.
	Renew bool
}

var hostName = regexp.MustCompile(`^(\*\.)?[\w-]+(\.[\w-]+)*$`)

// Issue writes a node's folder, and reports whether it had to make the authority first.
func Issue(r Request) (founded bool, err error) {
	template, err := r.template()
	if err != nil {
		return false, err
	}
	if exists(r.NodeDir, nodeKeyFile) && !r.Renew {
		return false, fmt.Errorf("%s already has a node's key: give --renew to replace it", r.NodeDir)
	}
	if founded = !r.Renew && !exists(r.AuthorityDir, AuthorityFile) && !exists(r.AuthorityDir, authorityKeyFile); founded {
		authority := &x509.Certificate{
			Subject: pkix.Name{CommonName: "Meridian authority " + rand.Text()[:8]}, NotAfter: time.Now().Add(authorityLifetime),
			IsCA: true, BasicConstraintsValid: true, MaxPathLenZero: true, KeyUsage: x509.KeyUsageCertSign,
		}
		if err := sign(authority, nil, r.AuthorityDir, AuthorityFile, authorityKeyFile); err != nil {
			return false, err
		}
	}
	authority, err := tls.LoadX509KeyPair(filepath.Join(r.AuthorityDir, AuthorityFile), filepath.Join(r.AuthorityDir, authorityKeyFile))
	if err != nil {
		return false, fmt.Errorf("the authority in %s: %w", r.AuthorityDir, err)
	}
	if err := sign(template, &authority, r.NodeDir, nodeFile, nodeKeyFile); err != nil {
		return false, err
	}
	return founded, writePEM(r.NodeDir, AuthorityFile, "CERTIFICATE", authority.Leaf.Raw, 0o644)
}

func (r *Request) template() (*x509.Certificate, error) {
	switch {
	case len(r.Hosts) == 0:
		return nil, errors.New("name at least one host by which the node is reached")
	case filepath.Clean(r.AuthorityDir) == filepath.Clean(r.NodeDir):
		return nil, errors.New("the authority's key must not be in a node's folder")
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: r.Hosts[0]}, NotAfter: time.Now().Add(r.Lifetime), BasicConstraintsValid: true,
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	for _, host := range r.Hosts {
		if ip := net.ParseIP(host); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else if hostName.MatchString(host) {
			template.DNSNames = append(template.DNSNames, host)
		} else {
			return nil, fmt.Errorf("%q is neither a host name nor an IP address: give it without a port", host)
		}
	}
	return template, nil
}

func exists(dir, name string) bool {
	_, err := os.Stat(filepath.Join(dir, name))
	return err == nil
}

// sign writes a certificate and its new key. Without a signer it signs itself.
func sign(template *x509.Certificate, signer *tls.Certificate, dir, certName, keyName string) error {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return err
	}
	if signer == nil {
		signer = &tls.Certificate{Leaf: template, PrivateKey: key}
	}
	template.NotBefore = time.Now().Add(-day) // for clocks that are behind
	cert, err := x509.CreateCertificate(rand.Reader, template, signer.Leaf, key.Public(), signer.PrivateKey)
	if err != nil {
		return err
	}
	private, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return err
	}
	if err := writePEM(dir, keyName, "PRIVATE KEY", private, 0o600); err != nil {
		return err
	}
	return writePEM(dir, certName, "CERTIFICATE", cert, 0o644)
}

// writePEM replaces a file in one step, and with it whatever mode it had.
func writePEM(dir, name, kind string, der []byte, mode fs.FileMode) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	draft, err := os.CreateTemp(dir, name+".*")
	if err != nil {
		return err
	}
	err = errors.Join(pem.Encode(draft, &pem.Block{Type: kind, Bytes: der}), draft.Chmod(mode), draft.Sync(), draft.Close())
	if err != nil {
		return errors.Join(err, os.Remove(draft.Name()))
	}
	return os.Rename(draft.Name(), filepath.Join(dir, name))
}
