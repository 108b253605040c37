package portal

import (
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestTheTrailOutlivesAKill(t *testing.T) {
	s := start(t)
	made := s.token(`{"name": "billing"}`)
	s.register(alice)
	s.admin.Anew().Post("/signin", "number", alice, "password", "a wrong guess").Expect(t, 401)
	s.admin.SignIn("number", alice, "password", password).
		Post("/my/password", "old", password, "new", password+"!", "again", password+"!").Expect(t, 303)
	s.admin.Do(del, "/api/v1/tokens/"+made.ID, "").Expect(t, 204)
	s.bearer(made).Get("/api/v1/zones").Expect(t, 401)
	s.admin.Do(del, "/api/v1/accounts/"+alice, "").Expect(t, 204)
	s.Kill()
	s.Start()

	type event struct{ Action, Who, What string }
	reply := s.admin.Get("/api/v1/trail")
	const admin, holder = "token admin", "holder " + alice
	lab.Equal(t, "the trail", lab.Decode[struct{ Items []event }](t, reply).Items, []event{
		{"account_removed", admin, alice},
		{"sign_in_failed", "", "token " + made.ID},
		{"token_revoked", admin, "billing (" + made.ID + ")"},
		{"signed_in", holder, ""},
		{"password_changed", holder, alice},
		{"signed_in", holder, ""},
		{"sign_in_failed", "", holder},
		{"account_created", admin, alice},
		{"token_created", admin, "billing (" + made.ID + ")"},
	})
	for _, secret := range []string{made.Token, password, "wrong guess"} {
		lab.Equal(t, "the trail has a secret", strings.Contains(reply.Body, secret), false)
	}
}

func TestTwoServersCannotShareAPortal(t *testing.T) {
	s := start(t)
	address := strings.TrimPrefix(s.admin.URL, "http://")
	second := lab.NewServer(t).Waypost(lab.Block("test", "portal "+address)).Launch()
	if second.ExitCode() == 0 || !strings.Contains(second.Log(), "address already in use") {
		t.Error(second.Log())
	}
}
