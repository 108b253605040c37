package cluster

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

// The fixtures are the keys of a signed zone, with a step in the log and one in a blob, and
// the database of a primary that lacks both.
func TestFormatVersion1Opens(t *testing.T) {
	e := startEtcd(t)
	var keys map[string][]byte
	lab.Check(t, json.Unmarshal([]byte(lab.ReadFile(t, lab.Fixture(t, "format-1.json"))), &keys))
	etcd := client(t, e.Addr)
	for key, value := range keys {
		_, err := etcd.Put(t.Context(), key, string(value))
		lab.Check(t, err)
	}
	properties := []string{"sign keys zsk_lifetime 0", "etcd_secret etcd.secret"}
	behind, empty := node(t, e.Addr, properties...), node(t, e.Addr, properties...)
	lab.Check(t, os.Rename(lab.Fixture(t, "format-1.db"), filepath.Join(behind.Dir, database)))
	together(behind, empty)
	insist(t, empty, "new")
	agree(t, behind, empty)
	if !has(behind, "first") || !has(behind, "inline") || !has(behind, "blob999") || strings.Contains(behind.Log(), "snapshot in etcd, of serial 1") {
		t.Error(behind.Log())
	}
	if tag := behind.Validated(origin, "new."+origin, dns.TypeTXT)[0]; tag != 13139 {
		t.Errorf("the zone is signed with the key %d", tag)
	}

	_, err := etcd.Put(t.Context(), "/waypost/example.org./head", `{"format": 2}`)
	lab.Check(t, err)
	behind.AwaitLog("this release cannot read")
	expectNoUpdates(t, behind)
}
