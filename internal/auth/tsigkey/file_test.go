package tsigkey

import (
	"fmt"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestReadFile(t *testing.T) {
	t.Chdir(t.TempDir())
	const good = "{k.example. hmac-sha512. ab//}"
	for text, want := range map[string]string{
		`key "K.example" { algorithm HMAC-SHA512; secret "ab//"; };`:                                               good,
		"\ufeff# key old {}\r\nkey k.example. {\r\n secret \"ab //\"; // x\r\n/* y */algorithm hmac-sha512;\r\n};": good,
		`key k { algorithm hmac-md5; secret "ab//"; };`:                                                            "hmac-md5 is not supported",
		`key k { algorithm hmac-sha1; secret "?"; };`:                                                              "not base64",
		`key k { secret "ab//"; };`:                                                                                "needs an algorithm",
		lab.KeyFile + lab.KeyFile:                                                                                  "has 2",
	} {
		lab.Files{"key": text}.Write(t, ".")
		if got := fmt.Sprintln(ReadFile("key")); !strings.Contains(got, want) {
			t.Errorf("%q gives %s", text, got)
		}
	}
}
