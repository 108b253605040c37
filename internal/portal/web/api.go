package web

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

const (
	defaultLimit = 100
	maxLimit     = 1000
	maxKeyBytes  = 255
)

func (c *call) apiDescription() error { return c.sendEmbedded("openapi.yaml", "application/yaml") }

func (c *call) setTag(tag string) {
	if tag != "" {
		c.w.Header().Set("ETag", `"`+tag+`"`)
	}
}

// sendJSON gives each reply to a GET an ETag, unless it has one.
func sendJSON[Body any](c *call, status int, body Body) error {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(body); err != nil {
		return err
	}
	if header := c.w.Header(); status == http.StatusOK && (c.r.Method == http.MethodGet || c.r.Method == http.MethodHead) {
		if header.Get("ETag") == "" {
			c.setTag(string(accounts.HashOf(out.String())[:20]))
		}
		if listed(c.r.Header.Values("If-None-Match"), strings.Trim(header.Get("ETag"), `"`)) {
			c.w.WriteHeader(http.StatusNotModified)
			return nil
		}
	}
	c.w.Header().Set("Content-Type", "application/json")
	c.w.WriteHeader(status)
	_, _ = c.w.Write(out.Bytes()) // the client has gone
	return nil
}

// listed takes a weak tag for its strong one, which is what a compressing proxy makes of it.
func listed(header []string, tag string) bool {
	for given := range strings.SplitSeq(strings.Join(header, ","), ",") {
		given = strings.TrimSpace(given)
		if tag != "" && (given == "*" || strings.Trim(strings.TrimPrefix(given, "W/"), `"`) == tag) {
			return true
		}
	}
	return false
}

// condition is the request's If-Match and If-None-Match.
func (c *call) condition() registrar.Condition {
	match, noneMatch := c.r.Header.Values("If-Match"), c.r.Header.Values("If-None-Match")
	return func(tag string) bool { return (match == nil || listed(match, tag)) && !listed(noneMatch, tag) }
}

// readJSON takes a body as editors save it, and refuses a field that it does not know.
func readJSON[Body any](c *call) (body Body, err error) {
	var text io.Reader = bytes.NewReader(c.payload)
	if len(c.payload) > 1 && (c.payload[0] >= 0xef || c.payload[0] == 0 || c.payload[1] == 0) {
		text = textfile.NewReader(text, "the body")
	}
	decoder := json.NewDecoder(text)
	decoder.DisallowUnknownFields()
	err = decoder.Decode(&body)
	if err == nil {
		if _, failure := decoder.Token(); !errors.Is(failure, io.EOF) {
			err = errors.New("there is more after the JSON object")
		}
	}
	return body, unreadable(err)
}

// A note is what any change of a zone may say of itself, in its body or its query.
type note struct {
	Reason string `json:"reason"`
	Urgent bool   `json:"urgent"`
}

// acting returns the actor with the request's zone, note and idempotency key.
func (c *call) acting(n note) (registrar.Actor, error) {
	a, err := c.Registrar.Narrow(*c.actor, c.query("zone"))
	urgent, errUrgent := strconv.ParseBool(cmp.Or(c.query("urgent"), "false"))
	if errUrgent != nil {
		return a, registrar.Errorf(registrar.Invalid, "urgent is true or false")
	}
	a.Why, a.Urgent = cmp.Or(n.Reason, c.query("reason")), n.Urgent || urgent
	if key := c.r.Header.Get("Idempotency-Key"); len(key) > maxKeyBytes {
		return a, registrar.Errorf(registrar.Invalid, "an idempotency key has at most %d bytes", maxKeyBytes)
	} else if key != "" {
		// With the token's text in it, which is not stored, the hash is no way to a password in the body.
		secret := c.r.Header.Get("Authorization")[len("Bearer"):]
		a.Key = accounts.HashOf(strings.TrimSpace(secret), key)
		a.Request = accounts.HashOf(strings.TrimSpace(secret), c.r.Method, c.r.URL.RequestURI(), string(c.payload))
	}
	return a, cmp.Or(err, registrar.CheckText("reason", a.Why))
}

func (c *call) apiPage() (registrar.Page, error) {
	limit, err := strconv.Atoi(cmp.Or(c.query("limit"), strconv.Itoa(defaultLimit)))
	if err != nil || limit < 1 || limit > maxLimit {
		return registrar.Page{}, registrar.Errorf(registrar.Invalid, "the limit is from 1 to %d", maxLimit)
	}
	return registrar.Page{Cursor: c.query("cursor"), Limit: limit}, nil
}

func sendList[Item any](c *call, items []Item, next string, err error) error {
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, struct {
		Items []Item `json:"items"`
		Next  string `json:"next,omitempty"`
	}{append([]Item{}, items...), next})
}

// sendSorted pages a short list that is all in memory, in the order of its keys.
func sendSorted[Item any](c *call, all []Item, key func(Item) string) error {
	page, err := c.apiPage()
	for len(all) > 0 && key(all[0]) < page.Cursor {
		all = all[1:]
	}
	if len(all) > page.Limit {
		return sendList(c, all[:page.Limit], key(all[page.Limit]), err)
	}
	return sendList(c, all, "", err)
}

func (c *call) noContent(err error) error {
	if err == nil {
		c.w.WriteHeader(http.StatusNoContent)
	}
	return err
}
