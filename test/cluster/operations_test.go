//go:build peers

package cluster

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"
	"go.yaml.in/yaml/v3"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestPeersTakeIXFRFromAnyPrimary(t *testing.T) {
	e := startEtcd(t)
	bind := lab.NewServer(t)
	a, b := node(t, "").Waypost(lab.Notifying(corefile(e.Addr), bind.Addr)), node(t, "").Waypost(lab.Notifying(corefile(e.Addr), bind.Addr))
	together(a, b)
	a.Update(addition(t, numbered("first", 50)...))
	agree(t, a, b)
	follow := func(primary *lab.Server) {
		bind.BIND("", fmt.Sprintf(`zone %q { type secondary; file "copy"; primaries { 127.0.0.1 port %d key %s; }; };`, origin, primary.Port, lab.KeyName))
		bind.Start()
	}
	follow(a)
	agree(t, a, bind)
	bind.Stop()
	a.Update(addition(t, "from-a"))
	follow(b)
	b.Update(addition(t, "from-b"))
	agree(t, b, bind)
	// b has sent two records and their SOAs, at most; not the fifty that BIND has from a.
	if sizes := regexp.MustCompile(`Outgoing transfer of (\d+) records`).FindAllStringSubmatch(b.Log(), -1); !slices.ContainsFunc(sizes, func(m []string) bool { return len(m[1]) == 1 }) {
		t.Error(b.Log())
	}
}

// The Corefile of the manifests starts, and has every metric that the alerts and the dashboard use.
func TestPeersAcceptTheManifestsAndTheMonitoring(t *testing.T) {
	e, root := startEtcd(t), lab.Root(t)
	var files lab.Files
	for document := range strings.SplitSeq(lab.ReadFile(t, root, "build/kubernetes/waypost.yaml"), "\n---\n") {
		var object struct {
			Kind     string
			Metadata struct{ Name string }
			Data     lab.Files
		}
		lab.Check(t, yaml.Unmarshal([]byte(document), &object))
		if object.Kind == "" || object.Metadata.Name == "" {
			t.Errorf("this is no object:\n%s", document)
		} else if object.Kind == "ConfigMap" {
			files = object.Data
		}
	}
	metrics := lab.Loopback(lab.FreePort(t))
	n := node(t, "").With(files).Waypost(strings.NewReplacer(
		":1053 {", ":{port} {\nbind 127.0.0.1", ":9153", metrics, ":8080", lab.Loopback(lab.FreePort(t)), ":8181", lab.Loopback(lab.FreePort(t)),
		"/run/waypost/update.key", "lab.key", "update-key.", lab.KeyName, "/run/waypost/", "", "/etc/waypost/", "", "{$ETCD_ENDPOINTS}", e.Addr,
	).Replace(files["Corefile"]))
	signing(t, n)
	n.Update(addition(t, "x"))
	n.Query(origin, dns.TypeSOA)

	alerts, dashboard := lab.ReadFile(t, root, "build/monitoring/alerts.yaml"), lab.ReadFile(t, root, "build/monitoring/dashboard.json")
	for _, name := range regexp.MustCompile(`\b(coredns|etcd)_\w+`).FindAllString(alerts+dashboard, -1) {
		n.Await(name, func() bool {
			return strings.Contains(page(t, metrics, "/metrics").Body+page(t, e.Addr, "/metrics").Body, "\n"+name)
		})
	}
	for _, m := range regexp.MustCompile(`alert: (\w+)`).FindAllStringSubmatch(alerts, -1) {
		if !strings.Contains(lab.ReadFile(t, root, "docs/runbook.md"), "## "+m[1]) {
			t.Errorf("the runbook lacks %s", m[1])
		}
	}
	var board struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	lab.Check(t, json.Unmarshal([]byte(dashboard), &board))
	for i, panel := range board.Panels {
		alerts += fmt.Sprintf("      - {record: panel%d, expr: %q}\n", i, strings.ReplaceAll(panel.Targets[0].Expr, "$__rate_interval", "1m"))
	}
	n.With(lab.Files{"rules.yaml": alerts})
	lab.Command{Dir: n.Dir}.Run(t, "promtool", "check", "rules", "rules.yaml")
}
