package xfr

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
)

// ALPN is the protocol that both ends of a transfer over TLS must agree on (RFC 9103, section 7.1).
const ALPN = "dot"

// TLS says how a server is reached over TLS (RFC 9103). Its files are read for each connection, so a
// renewed certificate needs no reload.
type TLS struct {
	// Name is the host name or the IP address that the server's certificate must have.
	Name string
	// CAFile has the certificates to trust. If it is empty, those of the system are.
	CAFile string
	// CertFile and KeyFile are empty unless the server wants a certificate of its clients.
	CertFile string
	KeyFile  string
}

// Enabled reports whether TLS is to be used.
func (t TLS) Enabled() bool { return t.Name != "" }

// Check returns an error if one of the files is of no use.
func (t TLS) Check() error {
	_, err := t.load()
	return err
}

func (t TLS) load() (*tls.Config, error) {
	config := &tls.Config{ServerName: t.Name, MinVersion: tls.VersionTLS13, NextProtos: []string{ALPN}}
	if t.CAFile != "" {
		certificates, err := os.ReadFile(t.CAFile)
		if err != nil {
			return nil, err
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(certificates) {
			return nil, fmt.Errorf("%s has no certificate in PEM form", t.CAFile)
		}
	}
	if t.CertFile != "" {
		own, err := tls.LoadX509KeyPair(t.CertFile, t.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("%s and %s: %w", t.CertFile, t.KeyFile, err)
		}
		config.Certificates = []tls.Certificate{own}
	}
	return config, nil
}

// handshake secures a connection, and checks who is at its other end.
func (t TLS) handshake(ctx context.Context, socket net.Conn) (net.Conn, error) {
	config, err := t.load()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()

	secured := tls.Client(socket, config)
	if err := secured.HandshakeContext(ctx); err != nil {
		return nil, err
	}
	if secured.ConnectionState().NegotiatedProtocol != ALPN {
		return nil, errors.New(`the server does not offer transfers over TLS: it has not selected the ALPN "dot"`)
	}
	return secured, nil
}
