package main

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/zone"
)

// plainKeyName matches the names that need no escaping in a key file or a Corefile.
var plainKeyName = regexp.MustCompile(`^[a-z0-9_][a-z0-9_.-]*$`)

// keyFileFormat is a key file as BIND writes it. It takes the key's name and its secret in base64.
const keyFileFormat = `key %q {
	algorithm hmac-sha256;
	secret %q;
};
`

func keygenCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "keygen NAME",
		Short:   "Make a TSIG key (HMAC-SHA256) for the tsig plugin and nsupdate -k",
		Args:    cobra.ExactArgs(1),
		PreRunE: refuseJSON,
	}
	output := cmd.Flags().StringP("output", "o", "", "write the key to this new file, which only its owner can read")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		content, err := newKeyFile(args[0])
		if err != nil {
			return err
		}
		if *output != "" {
			return createPrivateFile(*output, content)
		}
		_, err = fmt.Fprint(cmd.OutOrStdout(), content)
		return err
	}
	return cmd
}

// newKeyFile returns the content of a key file with a random secret.
func newKeyFile(keyName string) (string, error) {
	// Some servers and clients match a key's name only in lower case.
	lower := strings.ToLower(keyName)
	name, err := zone.ParseName(lower)
	if err != nil || !plainKeyName.MatchString(lower) {
		return "", fmt.Errorf("%q is not a key name: use letters, digits, dashes and dots, as in a host name", keyName)
	}
	secret := make([]byte, sha256.Size)
	if _, err := rand.Read(secret); err != nil {
		return "", err
	}
	return fmt.Sprintf(keyFileFormat, name.String(), base64.StdEncoding.EncodeToString(secret)), nil
}

// createPrivateFile writes a file that only its owner can read. It replaces no existing file, and leaves
// none behind if it fails.
func createPrivateFile(path, content string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = file.WriteString(content)
	if err := errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
