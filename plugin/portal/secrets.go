package portal

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"time"

	"github.com/waypost-dns/waypost/internal/base/durable"
	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
)

const (
	minTokenBytes = 16
	// certificateLife is how long a certificate is used before its files are read again.
	certificateLife = time.Minute
)

// adminToken makes the file if there is none.
func adminToken(path string) (accounts.Hash, error) {
	token, err := textfile.ReadSecret(path)
	if errors.Is(err, fs.ErrNotExist) {
		token = accounts.NewSecret()
		if err := durable.WriteFile(path, []byte(token+"\n"), 0o600); err != nil {
			return "", fmt.Errorf("creating %s: %w", path, err)
		}
		log.Infof("Wrote a new admin token to %s", path)
	} else if err != nil {
		return "", err
	}
	if len(token) < minTokenBytes {
		return "", fmt.Errorf("%s: a token has at least %d characters; delete the file to get a random one", path, minTokenBytes)
	}
	return accounts.HashOf(token), nil
}

// tlsConfig picks up a renewed certificate by itself.
func tlsConfig(certPath, keyPath string) (*tls.Config, error) {
	load := func() (*tls.Certificate, error) {
		cert, errCert := textfile.ReadAll(certPath, textfile.MaxLine)
		key, errKey := textfile.ReadAll(keyPath, textfile.MaxLine)
		if err := errors.Join(errCert, errKey); err != nil {
			return nil, err
		}
		pair, err := tls.X509KeyPair([]byte(cert), []byte(key))
		if err != nil {
			return nil, fmt.Errorf("%s and %s: %w", certPath, keyPath, err)
		}
		return &pair, nil
	}
	var mu sync.Mutex
	current, err := load()
	read := time.Now()
	return &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
		mu.Lock()
		defer mu.Unlock()
		if time.Since(read) > certificateLife {
			read = time.Now()
			if renewed, err := load(); err == nil {
				current = renewed
			} else {
				log.Errorf("Keeping the previous certificate: %v", err)
			}
		}
		return current, nil
	}}, err
}
