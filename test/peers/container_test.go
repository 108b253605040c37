//go:build peers

package peers

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestTheContainerKeepsUpdatesInItsVolume(t *testing.T) {
	docker := func(args ...string) string {
		t.Helper()
		return strings.TrimSpace(lab.Command{}.Run(t, append([]string{"docker"}, args...)...))
	}
	name := fmt.Sprintf("waypost-test-%d", os.Getpid())
	lab.Command{Dir: lab.Checkout(t)}.Run(t, "make", "image", "IMAGE="+name)
	t.Cleanup(func() { docker("image", "rm", name) })
	docker("volume", "create", name)
	t.Cleanup(func() { docker("volume", "rm", name) })
	docker("network", "create", "--internal", name)
	t.Cleanup(func() { docker("network", "rm", name) })

	// run returns once Docker calls the container healthy.
	var id string
	run := func(t *testing.T, options ...string) lab.Client {
		id = docker(slices.Concat([]string{"create", "--network", name, "--read-only", "--cap-drop", "ALL", "--health-interval", "200ms", "-v", name + ":/data"},
			options, []string{name})...)
		t.Cleanup(func() { docker("rm", "--force", id) })
		docker("start", id)
		lab.Eventually(t, "a healthy container", func() bool {
			state := docker("inspect", "-f", "{{.State.Status}} {{.State.Health.Status}} {{.Config.User}}", id)
			if !strings.HasPrefix(state, "running") {
				t.Fatalf("the container is %s:\n%s", state, docker("logs", id))
			}
			return state == "running healthy 65532:65532"
		})
		return lab.Client{T: t, Addr: docker("inspect", "-f", "{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}", id) + ":53"}
	}

	t.Run("default", func(t *testing.T) {
		if got := run(t).Answer("+420222745111.e164.arpa.", dns.TypeNAPTR); len(got) != 2 {
			t.Errorf("the answer is %q", got)
		}
	})

	config := t.TempDir()
	lab.Check(t, os.Chmod(config, 0o755))
	files := zoneFile(1, "m A 127.0.0.3\nm A 127.0.0.2")
	files["lab.key"] = lab.KeyFile
	files["Corefile"] = strings.NewReplacer(":{port}", "", "bind 127.0.0.1", "", "secrets ", "secrets /etc/waypost/", "file ", "file /etc/waypost/").
		Replace(lab.Primary(origin, "health 127.0.0.2:80", "mirrorselect {\nnetworks 127.0.0.0/8\nwait 5s\nkeep 1\n}"))
	files.Write(t, config)
	const record = "kept.example.org. 60 A 192.0.2.1"
	t.Run("first", func(t *testing.T) {
		server := run(t, "-v", config+":/etc/waypost:ro")
		server.Update(lab.Addition(t, origin, record))
		if got := server.Answer("m.example.org.", dns.TypeA); len(got) != 1 || !strings.HasSuffix(got[0], " 127.0.0.2") {
			t.Errorf("with no privileges, the default probes choose %q", got)
		}
	})
	t.Run("replacement", func(t *testing.T) {
		if got := run(t, "-v", config+":/etc/waypost:ro").Answer("kept.example.org.", dns.TypeA); !slices.Equal(got, []string{record}) {
			t.Errorf("the answer is %q", got)
		}
		docker("exec", id, "/coredns", "-conf", "/etc/waypost/Corefile", "-check")
		docker("kill", "--signal", "USR1", id)
		lab.Eventually(t, "a reload", func() bool { return strings.Contains(docker("logs", id), "Reloading complete") })
	})
}
