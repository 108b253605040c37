package instance

import (
	"context"
	"errors"
	"io"
	stdlog "log"
	"testing"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	_ "github.com/coredns/coredns/plugin/bind"

	"github.com/waypost-dns/waypost/internal/lab"
)

// These tests run the real CoreDNS in this process, so none of them is parallel.

// A setup is what the directive probe does in one reading of the Corefile.
type setup func(*caddy.Controller) error

var setUpProbe setup

func init() {
	stdlog.SetOutput(io.Discard)
	caddy.Quiet = true
	dnsserver.Quiet = true
	dnsserver.Directives = []string{"bind", "probe"}
	plugin.Register("probe", func(c *caddy.Controller) error {
		// The server gets no sockets. A reload makes them blocking for a moment, and one that comes right
		// after the start can catch the old server's first read in that state, and then waits for a query.
		dnsserver.GetConfig(c).ListenHosts = nil
		return setUpProbe(c)
	})
}

var (
	corefile = caddy.CaddyfileInput{ServerTypeName: "dns", Contents: []byte("test:0 {\nbind 127.0.0.1\nprobe\n}")}

	errRefused = errors.New("refused")
)

// A server is CoreDNS, through all its reloads.
type server struct {
	t       *testing.T
	running *caddy.Instance
}

func tryStart(t *testing.T, setUp setup) (*server, error) {
	setUpProbe = setUp
	running, err := caddy.Start(corefile)
	if err != nil {
		return nil, err
	}
	s := &server{t: t, running: running}
	t.Cleanup(s.stop)
	return s, nil
}

func start(t *testing.T, setUp setup) *server {
	t.Helper()
	s, err := tryStart(t, setUp)
	lab.Check(t, err)
	return s
}

func (s *server) reload(setUp setup) error {
	setUpProbe = setUp
	var err error
	s.running, err = s.running.Restart(corefile)
	return err
}

func (s *server) stop() {
	if s.running != nil {
		lab.Check(s.t, s.running.Stop())
		lab.Check(s.t, errors.Join(s.running.ShutdownCallbacks()...))
		s.running = nil
	}
}

// events is what has happened in a test, in order.
type events []string

func (e *events) add(event string) { *e = append(*e, event) }

// expect checks what has happened since its last call.
func (e *events) expect(t *testing.T, when string, want ...string) {
	t.Helper()
	lab.Equal(t, when, []string(*e), want)
	*e = nil
}

// A resource is a shared thing that reports its opening and closing.
type resource struct {
	key    string
	events *events
}

func (r *resource) Close() { r.events.add("close " + r.key) }

// share acquires the resource that has a key.
func (e *events) share(t *testing.T, c *caddy.Controller, key string) *resource {
	t.Helper()
	r, err := Share(Of(c), key, func() (*resource, error) {
		e.add("open " + key)
		return &resource{key: key, events: e}, nil
	})
	lab.Check(t, err)
	return r
}

func TestASharedThingLivesWhileSomeInstanceHasIt(t *testing.T) {
	var happened events
	var before, again, after *resource
	s := start(t, func(c *caddy.Controller) error {
		before = happened.share(t, c, "kept")
		again = happened.share(t, c, "kept")
		happened.share(t, c, "dropped")
		return nil
	})
	happened.expect(t, "the start", "open kept", "open dropped")

	lab.Check(t, s.reload(func(c *caddy.Controller) error {
		after = happened.share(t, c, "kept")
		happened.share(t, c, "added")
		return nil
	}))
	happened.expect(t, "the reload", "open added", "close dropped")
	lab.Equal(t, "the later users got the same thing", []bool{again == before, after == before}, []bool{true, true})

	s.stop()
	happened.expect(t, "the stop", "close added", "close kept")
}

type otherResource struct{ *resource }

func TestShareTellsTypesApartAndKeepsNothingThatFailedToOpen(t *testing.T) {
	var happened events
	s := start(t, func(c *caddy.Controller) error {
		_, err := Share(Of(c), "key", func() (*resource, error) { return nil, errRefused })
		lab.Equal(t, "the error", err, errRefused)

		happened.share(t, c, "key")
		_, err = Share(Of(c), "key", func() (otherResource, error) {
			happened.add("open other")
			return otherResource{&resource{key: "other", events: &happened}}, nil
		})
		return err
	})
	s.stop()
	happened.expect(t, "the events", "open key", "open other", "close other", "close key")
}

func TestASingletonOutlivesAReloadButNotTheLastInstance(t *testing.T) {
	type serialNumber int
	var created serialNumber
	var seen []serialNumber
	setUp := func(c *caddy.Controller) error {
		value := Singleton(Of(c), func() *serialNumber {
			created++
			return new(created)
		})
		seen = append(seen, *value)
		return nil
	}

	s := start(t, setUp)
	lab.Check(t, s.reload(setUp))
	s.stop()
	start(t, setUp)
	lab.Equal(t, "the values", seen, []serialNumber{1, 1, 2})
}

func TestCleanupsRunOnceAndLastFirst(t *testing.T) {
	var happened events
	contexts := make(chan context.Context)
	s := start(t, func(c *caddy.Controller) error {
		for _, name := range []string{"first", "second", "third"} {
			Of(c).Defer(func() { happened.add(name) })
		}
		Of(c).Go(func(ctx context.Context) { contexts <- ctx })
		return nil
	})
	ctx := <-contexts
	happened.expect(t, "the start")
	lab.Check(t, ctx.Err())

	s.stop()
	happened.expect(t, "the stop", "third", "second", "first")
	lab.Equal(t, "the goroutine's context", ctx.Err(), context.Canceled)

	start(t, func(c *caddy.Controller) error {
		Of(c)
		return nil
	})
	happened.expect(t, "the next start")
}

func TestAfterStartupFollowsEveryStartupCallback(t *testing.T) {
	var happened events
	note := func(event string) func() error {
		return func() error {
			happened.add(event)
			return nil
		}
	}
	setUp := func(c *caddy.Controller) error {
		AfterStartup(c, note("after 1"))
		c.OnStartup(note("startup 1"))
		AfterStartup(c, note("after 2"))
		c.OnStartup(note("startup 2"))
		return nil
	}

	s := start(t, setUp)
	happened.expect(t, "the start", "startup 1", "startup 2", "after 1", "after 2")
	lab.Check(t, s.reload(setUp))
	happened.expect(t, "the reload", "startup 1", "startup 2", "after 1", "after 2")
}

// put stores a value in a slot, and has each change of the slot reported.
func (e *events) put(c *caddy.Controller, slot *Slot[string], value string) {
	slot.Put(Of(c), &value, func(now *string) { e.add("slot " + *now) })
}

func TestASlotHasTheNewestValueAndKeepsTheLast(t *testing.T) {
	var happened events
	var slot Slot[string]
	putting := func(value string) setup {
		return func(c *caddy.Controller) error {
			happened.put(c, &slot, value)
			return nil
		}
	}
	lab.Equal(t, "an empty slot", slot.Load(), nil)

	s := start(t, putting("old"))
	lab.Check(t, s.reload(putting("new")))
	s.stop()
	happened.expect(t, "the changes", "slot old", "slot new")
	lab.Equal(t, "the value after the stop", *slot.Load(), "new")
}

func TestAFailedReloadIsUndone(t *testing.T) {
	refuse := func() error { return errRefused }
	failures := map[string]setup{
		"in the setup": func(*caddy.Controller) error { return errRefused },
		"in a startup callback": func(c *caddy.Controller) error {
			c.OnStartup(refuse)
			return nil
		},
		"after the startup": func(c *caddy.Controller) error {
			AfterStartup(c, refuse)
			return nil
		},
	}
	for name, fail := range failures {
		t.Run(name, func(t *testing.T) {
			var happened events
			var slot Slot[string]
			s := start(t, func(c *caddy.Controller) error {
				happened.share(t, c, "kept")
				happened.put(c, &slot, "old")
				return nil
			})
			happened.expect(t, "the start", "open kept", "slot old")

			err := s.reload(func(c *caddy.Controller) error {
				happened.share(t, c, "kept")
				happened.share(t, c, "added")
				happened.put(c, &slot, "new")
				return fail(c)
			})
			lab.Equal(t, "the reload has failed", err != nil, true)
			happened.expect(t, "the reload", "open added", "slot new", "slot old", "close added")
			lab.Equal(t, "the slot", *slot.Load(), "old")

			s.stop()
			happened.expect(t, "the stop", "close kept")
		})
	}
}

func TestAFailureThatNobodyHearsOfIsUndoneByTheNextReading(t *testing.T) {
	var happened events
	_, err := tryStart(t, func(c *caddy.Controller) error {
		happened.share(t, c, "key")
		return errRefused
	})
	lab.Equal(t, "the start has failed", err != nil, true)
	happened.expect(t, "the failed start", "open key")

	start(t, func(c *caddy.Controller) error {
		happened.share(t, c, "key")
		return nil
	})
	happened.expect(t, "the next start", "close key", "open key")
}
