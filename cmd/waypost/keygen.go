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

// keyName is the names that need no escaping in a key file or a Corefile.
var keyName = regexp.MustCompile(`^[a-z0-9_][a-z0-9_.-]*$`)

func keygenCommand() *cobra.Command {
	var output string
	cmd := &cobra.Command{
		Use:   "keygen NAME",
		Short: "Make a TSIG key (HMAC-SHA256) for the tsig plugin and nsupdate -k",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			// Some servers and clients match a key's name only in lower case.
			text := strings.ToLower(args[0])
			name, err := zone.ParseName(text)
			if err != nil || !keyName.MatchString(text) {
				return fmt.Errorf("%q is not a key name: use letters, digits, dashes and dots, as in a host name", args[0])
			}
			secret := make([]byte, sha256.Size)
			if _, err := rand.Read(secret); err != nil {
				return err
			}
			key := fmt.Sprintf("key %q {\n\talgorithm hmac-sha256;\n\tsecret %q;\n};\n", name.String(), base64.StdEncoding.EncodeToString(secret))
			if output != "" {
				return writeNew(output, key)
			}
			_, err = fmt.Fprint(cmd.OutOrStdout(), key)
			return err
		},
	}
	cmd.Flags().StringVarP(&output, "output", "o", "", "write the key to this new file, which only its owner can read")
	return cmd
}

func writeNew(path, content string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = file.WriteString(content)
	err = errors.Join(err, file.Close())
	if err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
