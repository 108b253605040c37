package cluster

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"time"
)

// The defaults of a Config.
const (
	DefaultPrefix   = "/waypost/"
	DefaultMaxLag   = 30 * time.Second
	DefaultLogBytes = 8 << 20
	// DefaultLogBytesOfMany is for each of a stanza's many zones, whose logs must all fit into etcd.
	DefaultLogBytesOfMany = 64 << 10
)

// MinSecret is the least length of Config.Secret. The secret is not stretched as a password would
// be, so it must be random.
const MinSecret = 32

// Config is the operator's choices for one zone.
type Config struct {
	Access
	// Prefix starts every key that the zone has in etcd.
	Prefix string
	// Secret encrypts the DNSSEC keys. If it is empty, they stay out of etcd.
	Secret string
	// MaxLag is the most that a member may be behind and still count as ready. 0 is no limit.
	MaxLag time.Duration
	// LogBytes is the least size of the log that calls for a new snapshot.
	LogBytes int64
	// NoCompaction leaves the old revisions of etcd to its operator.
	NoCompaction bool
}

// Access says how to reach etcd. Zones with an equal Access share one connection.
type Access struct {
	Endpoints []string
	TLS       bool
	// Certificate and Key identify this server to etcd. They are in PEM, and may be empty.
	Certificate string
	Key         string
	// Authority has signed etcd's certificate. It is in PEM. If it is empty, the system's
	// authorities are trusted.
	Authority string
	User      string
	Password  string
}

// TLSConfig returns the settings for a secure connection, or nil for a plain one.
func (a Access) TLSConfig() (*tls.Config, error) {
	if !a.TLS {
		return nil, nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if a.Authority != "" {
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM([]byte(a.Authority)) {
			return nil, errors.New("the authority's file has no certificate")
		}
	}
	if a.Certificate != "" {
		pair, err := tls.X509KeyPair([]byte(a.Certificate), []byte(a.Key))
		if err != nil {
			return nil, err
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}
