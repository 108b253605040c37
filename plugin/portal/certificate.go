package portal

import (
	"crypto/tls"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/waypost-dns/waypost/internal/base/textfile"
)

// certificateRereadInterval is how long a certificate is used before its files are read again.
const certificateRereadInterval = time.Minute

// newTLSConfig returns settings that pick up a renewed certificate by themselves.
func newTLSConfig(certPath, keyPath string) (*tls.Config, error) {
	files := &certificateFiles{certPath: certPath, keyPath: keyPath}
	if err := files.read(); err != nil {
		return nil, err
	}
	return &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: files.certificate}, nil
}

// certificateFiles is a certificate with its key, and where they are read from.
type certificateFiles struct {
	certPath string
	keyPath  string

	mu       sync.Mutex
	current  *tls.Certificate
	lastRead time.Time
}

func (f *certificateFiles) certificate(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if time.Since(f.lastRead) > certificateRereadInterval {
		if err := f.read(); err != nil {
			log.Errorf("Keeping the previous certificate: %v", err)
		}
	}
	return f.current, nil
}

// read replaces the current certificate, unless the files are bad.
func (f *certificateFiles) read() error {
	f.lastRead = time.Now()
	cert, certErr := textfile.ReadAll(f.certPath, textfile.MaxLine)
	key, keyErr := textfile.ReadAll(f.keyPath, textfile.MaxLine)
	if err := errors.Join(certErr, keyErr); err != nil {
		return err
	}
	pair, err := tls.X509KeyPair([]byte(cert), []byte(key))
	if err != nil {
		return fmt.Errorf("%s and %s: %w", f.certPath, f.keyPath, err)
	}
	f.current = &pair
	return nil
}
