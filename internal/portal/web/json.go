package web

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strings"

	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
)

// readJSON decodes the body of a request, in any encoding that editors save. It refuses a field that it
// does not know. After an error, the result has the fields that could be read.
func readJSON[Body any](c *call) (Body, error) {
	var text io.Reader = bytes.NewReader(c.body)
	if needsDecoding(c.body) {
		text = textfile.NewReader(text, "the body")
	}
	decoder := json.NewDecoder(text)
	decoder.DisallowUnknownFields()

	var body Body
	if err := decoder.Decode(&body); err != nil {
		return body, unreadable(err)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return body, unreadable(errors.New("there is more after the JSON object"))
	}
	return body, nil
}

// needsDecoding reports whether JSON starts with a byte order mark, or with the zero byte of UTF-16.
func needsDecoding(body []byte) bool {
	const lowestStartOfMark = 0xef
	return len(body) > 1 && (body[0] >= lowestStartOfMark || body[0] == 0 || body[1] == 0)
}

// sendJSON replies with a value. A successful reply to a GET gets an ETag unless it has one, and is
// only a 304 if the client has that version.
func sendJSON[Body any](c *call, status int, body Body) error {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(body); err != nil {
		return err
	}

	isRead := c.r.Method == http.MethodGet || c.r.Method == http.MethodHead
	if isRead && status == http.StatusOK {
		tag := strings.Trim(c.w.Header().Get("ETag"), `"`)
		if tag == "" {
			tag = accounts.HashOf(out.String()).Short()
			c.setETag(tag)
		}
		if c.headerListsTag("If-None-Match", tag) {
			c.w.WriteHeader(http.StatusNotModified)
			return nil
		}
	}
	c.send(status, "application/json", out.Bytes())
	return nil
}
