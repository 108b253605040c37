package internals

import (
	"context"
	"errors"
	"fmt"
	"io"
	stdlog "log"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	_ "github.com/coredns/coredns/plugin/bind"
	_ "github.com/coredns/coredns/plugin/debug"
	"github.com/coredns/coredns/plugin/metrics/vars"
	"github.com/coredns/coredns/plugin/pkg/dnstest"
	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/coredns/coredns/plugin/test"
	"github.com/coredns/coredns/plugin/transfer"
	"github.com/coredns/coredns/plugin/tsig"
	_ "github.com/coredns/coredns/plugin/whoami"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/waypost-dns/waypost/internal/lab"
)

// These tests run the real CoreDNS in this process. It has state for the whole process, so none of
// them is parallel.

// setUpProbe is the setup of the directives probe and late_probe, which each test chooses.
var setUpProbe func(*caddy.Controller) error

func init() {
	stdlog.SetOutput(io.Discard)
	caddy.Quiet = true
	dnsserver.Quiet = true
	dnsserver.Directives = []string{"bind", "debug", "loadbalance", "tsig", "acl", "transfer", "probe", "late_probe", "whoami"}
	plugin.Register("probe", func(c *caddy.Controller) error { return setUpProbe(c) })
	plugin.Register("late_probe", func(c *caddy.Controller) error { return setUpProbe(c) })
}

// block returns a server block on loopback.
func block(keys, stanzas string) string {
	return keys + " {\nbind 127.0.0.1\n" + stanzas + "\n}\n"
}

// tryStart runs a Corefile, and returns the function that stops it. The end of the test calls that too.
func tryStart(t *testing.T, corefile string, setUp func(*caddy.Controller) error) (stop func(), err error) {
	setUpProbe = setUp
	server, err := caddy.Start(caddy.CaddyfileInput{ServerTypeName: "dns", Contents: []byte(corefile)})
	if err != nil {
		return nil, err
	}
	stop = sync.OnceFunc(func() {
		lab.Check(t, server.Stop())
		lab.Check(t, errors.Join(server.ShutdownCallbacks()...))
	})
	t.Cleanup(stop)
	return stop, nil
}

// start is tryStart for a Corefile that must work.
func start(t *testing.T, corefile string, setUp func(*caddy.Controller)) (stop func()) {
	t.Helper()
	stop, err := tryStart(t, corefile, func(c *caddy.Controller) error {
		setUp(c)
		return nil
	})
	lab.Check(t, err)
	return stop
}

// atStartup returns a setup that has work run as a startup callback.
func atStartup(work func(*caddy.Controller)) func(*caddy.Controller) {
	return func(c *caddy.Controller) {
		c.OnStartup(func() error {
			work(c)
			return nil
		})
	}
}

// handlerOf starts a block, and returns the handler that one of its stock plugins has made.
func handlerOf(t *testing.T, name, stanzas string) plugin.Handler {
	t.Helper()
	var config *dnsserver.Config
	start(t, block(".:0", stanzas+"\nprobe"), func(c *caddy.Controller) { config = dnsserver.GetConfig(c) })
	return config.Handler(name)
}

// A spy is a handler that passes every query on, after showing it to a function.
type spy struct {
	name string
	see  func(context.Context)
	next plugin.Handler
}

func (s *spy) Name() string { return s.name }

func (s *spy) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	s.see(ctx)
	return plugin.NextOrFailure(s.name, s.next, ctx, w, r)
}

func spying(name string, see func(context.Context)) plugin.Plugin {
	return func(next plugin.Handler) plugin.Handler { return &spy{name: name, see: see, next: next} }
}

// query sends one query to a port on loopback.
func query(t *testing.T, port int) {
	t.Helper()
	client := dns.Client{Net: "tcp", Timeout: lab.Patience}
	_, _, err := client.Exchange(lab.Question("test.", dns.TypeA), lab.Loopback(port))
	lab.Check(t, err)
}

func TestAllConfigs(t *testing.T) {
	corefile := block("a.test:0 b.test:0", "whoami") + block("c.test:0", "probe") + block("d.test:0 a.a.test:0", "")
	var zones []string
	var own, third *dnsserver.Config
	start(t, corefile, atStartup(func(c *caddy.Controller) {
		configs := AllConfigs(c)
		for _, config := range configs {
			zones = append(zones, config.Zone)
		}
		own = dnsserver.GetConfig(c)
		third = configs[2]
	}))
	lab.Equal(t, "the zones", zones, []string{"a.test.", "b.test.", "c.test.", "d.test.", "a.a.test."})
	lab.Equal(t, "the third is the probe's own Config", third == own, true)
}

func TestAddFirst(t *testing.T) {
	port := lab.FreePort(t)
	visits := new(lab.Logger)
	visited := func(name string) plugin.Plugin {
		return spying(name, func(context.Context) { visits.Infof("%s", name) })
	}
	start(t, block(fmt.Sprint("test:", port), "probe\nwhoami"), func(c *caddy.Controller) {
		config := dnsserver.GetConfig(c)
		config.AddPlugin(visited("added earlier"))
		AddFirst(config, visited("added first"))
	})
	query(t, port)
	lab.Equal(t, "the order", visits.Lines(), []string{"INFO: added first", "INFO: added earlier"})
}

func TestChain(t *testing.T) {
	var chain []plugin.Handler
	start(t, block("test:0", "whoami\nprobe\ntransfer {\nto *\n}"), func(c *caddy.Controller) {
		config := dnsserver.GetConfig(c)
		config.AddPlugin(spying("no directive", nil))
		atStartup(func(*caddy.Controller) { chain = Chain(config) })(c)
	})

	var names []string
	for _, handler := range chain {
		names = append(names, handler.Name())
	}
	lab.Equal(t, "the handlers", names, []string{"transfer", "no directive", "whoami"})
	lab.Equal(t, "the link between the first two", chain[0].(*transfer.Transfer).Next == chain[1], true)
}

func TestNewServer(t *testing.T) {
	t.Cleanup(clog.D.Clear)
	for _, debug := range []bool{true, false} {
		// The further server is for the second block alone, which has no debug.
		first := block("a.test:0", "")
		if debug {
			first = block("a.test:0", "debug")
		}
		var server *dnsserver.Server
		stop := start(t, first+block("b.test:0", "probe\nwhoami"), atStartup(func(c *caddy.Controller) {
			var err error
			server, err = NewServer("dns://further", []*dnsserver.Config{dnsserver.GetConfig(c)})
			lab.Check(t, err)
		}))
		lab.Equal(t, "debug logging", clog.D.Value(), debug)
		lab.Equal(t, "the label", server.Addr, "dns://further")

		rcodes := make(map[string]int)
		for _, name := range []string{"a.test.", "b.test."} {
			w := dnstest.NewRecorder(&test.ResponseWriter{})
			server.ServeDNS(RequestContext(t.Context(), server), w, lab.Question(name, dns.TypeA))
			rcodes[name] = w.Rcode
		}
		lab.Equal(t, "the replies", rcodes, map[string]int{"a.test.": dns.RcodeRefused, "b.test.": dns.RcodeSuccess})
		stop()
	}
}

func TestRequestContext(t *testing.T) {
	port := lab.FreePort(t)
	contexts := make(chan context.Context, 1)
	start(t, block(fmt.Sprint("test:", port), "probe\nwhoami"), func(c *caddy.Controller) {
		dnsserver.GetConfig(c).AddPlugin(spying("spy", func(ctx context.Context) { contexts <- ctx }))
	})
	query(t, port)
	fromListener := <-contexts

	server := fromListener.Value(dnsserver.Key{}).(*dnsserver.Server)
	w := dnstest.NewRecorder(&test.ResponseWriter{})
	server.ServeDNS(RequestContext(context.Background(), server), w, lab.Question("test.", dns.TypeA))
	made := <-contexts

	// The text of a context lists all its keys, so it also shows one that CoreDNS has added.
	lab.Equal(t, "the context", fmt.Sprint(made), fmt.Sprint(fromListener))
	for _, key := range []any{dnsserver.Key{}, dnsserver.LoopKey{}} {
		if made.Value(key) != fromListener.Value(key) {
			t.Errorf("%T is %v, not %v", key, made.Value(key), fromListener.Value(key))
		}
	}
}

func TestOnAllSetUp(t *testing.T) {
	var events []string
	var reading caddy.Context
	var register sync.Once
	setUp := func(c *caddy.Controller) {
		reading = c.Context()
		register.Do(func() {
			OnAllSetUp(c, func(ctx caddy.Context) {
				// The callback stays for the later tests too.
				if ctx == reading {
					events = append(events, "all set up")
				}
			})
		})
		c.Next()
		name := c.Val()
		events = append(events, "set up "+name)
		atStartup(func(*caddy.Controller) { events = append(events, "start "+name) })(c)
	}

	// It counts for the reading in which it is called, and for later ones. Neither has the last directive.
	for range 2 {
		events = nil
		stop := start(t, block("a.test:0", "late_probe")+block("b.test:0", "probe"), setUp)
		want := []string{"set up probe", "set up late_probe", "all set up", "start probe", "start late_probe"}
		lab.Equal(t, "the events", events, want)
		stop()
	}
}

func TestIsAlive(t *testing.T) {
	failure := errors.New("failure")
	for _, failsIn := range []string{"setup", "startup", "nothing"} {
		var reading caddy.Context
		alive := make(map[string]bool)
		reach := func(phase string) error {
			alive[phase] = IsAlive(reading)
			if phase == failsIn {
				return failure
			}
			return nil
		}
		stop, err := tryStart(t, block("test:0", "probe"), func(c *caddy.Controller) error {
			reading = c.Context()
			TrackLife(c)
			c.OnStartup(func() error { return reach("startup") })
			return reach("setup")
		})
		alive["after the start"] = IsAlive(reading)
		if err == nil {
			stop()
			alive["after the stop"] = IsAlive(reading)
		}

		want := map[string]map[string]bool{
			"setup":   {"setup": true, "after the start": false},
			"startup": {"setup": true, "startup": true, "after the start": false},
			"nothing": {"setup": true, "startup": true, "after the start": true, "after the stop": false},
		}
		lab.Equal(t, "with a failure in "+failsIn, alive, want[failsIn])
	}
}

func TestTrackLife(t *testing.T) {
	var tracked, untracked caddy.Context
	start(t, block("test:0", "probe"), func(c *caddy.Controller) {
		tracked = c.Context()
		TrackLife(c)
	})
	start(t, block("test:0", "probe"), func(c *caddy.Controller) { untracked = c.Context() })
	lab.Equal(t, "which of two readings is known", []bool{IsAlive(tracked), IsAlive(untracked)}, []bool{true, false})
}

func TestTransferStanzas(t *testing.T) {
	// Nothing here sends a NOTIFY.
	handler := handlerOf(t, "transfer", `
		transfer a.test b.test {
			to 127.0.0.1:5301 * 127.0.0.2
		}
		transfer child.a.test {
			to 127.0.0.1:5302
			source 127.0.0.3
		}
		transfer open.test {
			to *
		}`)
	lab.Equal(t, "the stanzas", fmt.Sprint(TransferStanzas(handler.(*transfer.Transfer))), "["+
		"{[a.test. b.test.] [127.0.0.1:5301 127.0.0.2:53] true invalid IP} "+
		"{[child.a.test.] [127.0.0.1:5302] false 127.0.0.3} "+
		"{[open.test.] [] true invalid IP}]")
}

func TestConfigsByZone(t *testing.T) {
	configs := []*dnsserver.Config{{Zone: "a.test."}, {Zone: "b.test."}, {Zone: "a.test."}}
	server, err := NewServer("dns://127.0.0.1:0", configs)
	lab.Check(t, err)
	got := ConfigsByZone(server)
	if len(got) != 2 || !slices.Equal(got["a.test."], []*dnsserver.Config{configs[0], configs[2]}) {
		t.Errorf("the table is %v", got)
	}
}

func TestAddAfter(t *testing.T) {
	named := func(name string) plugin.Plugin {
		return func(plugin.Handler) plugin.Handler { return namedHandler{name: name} }
	}
	for before, want := range map[string]string{
		"own bind tsig transfer whoami": "own bind tsig new transfer whoami",
		"bind whoami":                   "bind new whoami",
		"bind":                          "bind new",
	} {
		config := new(dnsserver.Config)
		for name := range strings.FieldsSeq(before) {
			config.AddPlugin(named(name))
		}
		AddAfter(config, "tsig", named("new"))
		var got []string
		for _, handler := range Chain(config) {
			got = append(got, handler.Name())
		}
		lab.Equal(t, "the chain", strings.Join(got, " "), want)
	}
}

type namedHandler struct {
	plugin.Handler
	name string
}

func (h namedHandler) Name() string { return h.name }

func TestRequiresKeyForQueries(t *testing.T) {
	want := map[string]bool{
		"":                      false,
		"require none":          false,
		"require AXFR IXFR":     false,
		"require_opcode UPDATE": false,
		"require all":           true,
		"require AXFR NAPTR":    true,
		"require ANY":           true,
		"require_opcode QUERY":  true,
	}
	got := make(map[string]bool)
	for property := range want {
		stanza := fmt.Sprintf("tsig {\nsecret %s %s\n%s\n}", lab.KeyName, lab.KeySecret, property)
		got[property] = RequiresKeyForQueries(handlerOf(t, "tsig", stanza).(*tsig.TSIGServer))
	}
	lab.Equal(t, "the stanzas that need a key", got, want)
}

func TestTypesCountedByName(t *testing.T) {
	vars.RequestCount.Reset()
	for qtype := range dns.TypeToString {
		state := request.Request{W: &test.ResponseWriter{}, Req: lab.Question("test.", qtype)}
		vars.Report("server", state, "test.", "", "NOERROR", "plugin", 0, time.Now())
	}

	registry := prometheus.NewRegistry()
	lab.Check(t, registry.Register(vars.RequestCount))
	families, err := registry.Gather()
	lab.Check(t, err)
	labels := make(map[string]bool)
	for _, series := range families[0].GetMetric() {
		for _, label := range series.GetLabel() {
			if label.GetName() == "type" {
				labels[label.GetValue()] = true
			}
		}
	}

	want := []string{"other", "AXFR", "IXFR"}
	for _, qtype := range TypesCountedByName() {
		want = append(want, dns.TypeToString[qtype])
	}
	slices.Sort(want)
	lab.Equal(t, "the labels", slices.Sorted(maps.Keys(labels)), want)
}
