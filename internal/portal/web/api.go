package web

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

const (
	// defaultLimit and maxLimit are counts of items on one page of a list.
	defaultLimit = 100
	maxLimit     = 1000

	maxIdempotencyKeyBytes = 255
)

// A note is what any change of a zone may say of itself, in its body or its query.
type note struct {
	Reason string `json:"reason"`
	Urgent bool   `json:"urgent"`
}

// apiActor returns the call's actor with all that the request adds: the zone that its query chooses,
// its note, and its idempotency key. The note that is given is that of the body.
func (c *call) apiActor(n note) (registrar.Actor, error) {
	actor, err := c.annotatedActor(n)
	if err != nil {
		return registrar.Actor{}, err
	}
	actor, err = c.Registrar.Narrow(actor, c.query("zone"))
	if err != nil {
		return registrar.Actor{}, err
	}
	return actor, registrar.CheckText("reason", actor.Why)
}

// apiZoneActor is like apiActor, for a request whose path names its zone. A zone in the query must be
// valid there too, but chooses nothing.
func (c *call) apiZoneActor(n note) (registrar.Actor, error) {
	if _, err := c.apiActor(n); err != nil {
		return registrar.Actor{}, err
	}
	return c.annotatedActor(n)
}

// annotatedActor returns the call's actor with the request's note and idempotency key.
func (c *call) annotatedActor(n note) (registrar.Actor, error) {
	urgent, err := strconv.ParseBool(cmp.Or(c.query("urgent"), "false"))
	if err != nil {
		return registrar.Actor{}, registrar.Errorf(registrar.Invalid, "urgent is true or false")
	}
	key := c.r.Header.Get("Idempotency-Key")
	if len(key) > maxIdempotencyKeyBytes {
		return registrar.Actor{}, registrar.Errorf(registrar.Invalid,
			"an idempotency key has at most %d bytes", maxIdempotencyKeyBytes)
	}

	actor := *c.actor
	actor.Why = cmp.Or(n.Reason, c.query("reason"))
	actor.Urgent = n.Urgent || urgent
	if key != "" {
		// Both hashes are stored, and the token's secret is not. With the secret in it, the hash of the
		// request is no way to guess a password in the body.
		secret, _ := c.bearerSecret()
		actor.Key = accounts.HashOf(secret, key)
		actor.Request = accounts.HashOf(secret, c.r.Method, c.r.URL.RequestURI(), string(c.body))
	}
	return actor, nil
}

// apiActorAndSubject returns what apiActor does, and the subject that the request's path names.
func (c *call) apiActorAndSubject(n note) (registrar.Actor, numplan.Subject, error) {
	actor, err := c.apiActor(n)
	if err != nil {
		return registrar.Actor{}, numplan.Subject{}, err
	}
	subject, err := c.pathSubject()
	return actor, subject, err
}

// condition returns what the request's If-Match and If-None-Match ask of the thing that it changes.
func (c *call) condition() registrar.Condition {
	hasIfMatch := c.r.Header.Values("If-Match") != nil
	return func(tag string) bool {
		if hasIfMatch && !c.headerListsTag("If-Match", tag) {
			return false
		}
		return !c.headerListsTag("If-None-Match", tag)
	}
}

// headerListsTag reports whether a header has a tag or *. Nothing matches the empty tag of a thing that
// does not exist. A weak tag counts as the strong one, since a compressing proxy weakens ours.
func (c *call) headerListsTag(name, tag string) bool {
	if tag == "" {
		return false
	}
	for _, item := range headerList(c.r.Header, name) {
		if item == "*" || strings.Trim(strings.TrimPrefix(item, "W/"), `"`) == tag {
			return true
		}
	}
	return false
}

// apiPage returns the part of a list that the request's query asks for.
func (c *call) apiPage() (registrar.Page, error) {
	limit, err := strconv.Atoi(cmp.Or(c.query("limit"), strconv.Itoa(defaultLimit)))
	if err != nil || limit < 1 || limit > maxLimit {
		return registrar.Page{}, registrar.Errorf(registrar.Invalid, "the limit is from 1 to %d", maxLimit)
	}
	return registrar.Page{Cursor: c.query("cursor"), Limit: limit}, nil
}

// A listDocument is one page of a list.
type listDocument[Item any] struct {
	Items []Item `json:"items"`
	Next  string `json:"next,omitempty"` // The cursor of the next page.
}

// sendList replies with one page of a list.
func sendList[Item any](c *call, items []Item, next string) error {
	if items == nil {
		items = []Item{} // JSON would have null for a nil list.
	}
	return sendJSON(c, http.StatusOK, listDocument[Item]{Items: items, Next: next})
}

// sendPageOf replies with the requested page of a short list that is all in memory. The list is sorted
// by a key, which also serves as the cursor.
func sendPageOf[Item any](c *call, items []Item, key func(Item) string) error {
	page, err := c.apiPage()
	if err != nil {
		return err
	}
	for len(items) > 0 && key(items[0]) < page.Cursor {
		items = items[1:]
	}
	if len(items) > page.Limit {
		return sendList(c, items[:page.Limit], key(items[page.Limit]))
	}
	return sendList(c, items, "")
}
