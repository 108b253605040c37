package portal

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/waypost-dns/waypost/internal/base/durable"
	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
)

const minTokenLength = 16

// loadAdminToken returns the hash of the token in a file. If there is no such file, it writes one with a
// random token.
func loadAdminToken(path string) (accounts.Hash, error) {
	token, err := textfile.ReadSecret(path)
	if errors.Is(err, fs.ErrNotExist) {
		token, err = createAdminToken(path)
	}
	if err != nil {
		return "", err
	}
	return accounts.HashOf(token), checkTokenLength(path, token)
}

// checkAdminToken returns the error that loadAdminToken would, but writes nothing. The path may be empty.
func checkAdminToken(path string) error {
	token, err := textfile.ReadSecret(path)
	if errors.Is(err, fs.ErrNotExist) {
		_, err = os.Stat(filepath.Dir(path))
		return err
	}
	if err != nil {
		return err
	}
	return checkTokenLength(path, token)
}

func checkTokenLength(path, token string) error {
	if len(token) < minTokenLength {
		return fmt.Errorf("%s: a token has at least %d characters; delete the file to get a random one",
			path, minTokenLength)
	}
	return nil
}

func createAdminToken(path string) (string, error) {
	token := accounts.NewSecret()
	if err := durable.WriteFile(path, []byte(token+"\n"), 0o600); err != nil {
		return "", fmt.Errorf("creating %s: %w", path, err)
	}
	log.Infof("Wrote a new admin token to %s", path)
	return token, nil
}
