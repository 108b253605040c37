package cluster

import (
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestARestoreTakesTheOtherPrimariesBackOnlyAfterAReseed(t *testing.T) {
	a, b := pair(t, startEtcd(t))
	insist(t, a, "kept")
	a.Stop()
	lab.Files{"backup": lab.ReadFile(t, a.Dir, database)}.Write(t, a.Dir)
	insist(t, b, "undone")

	waypost(t, a, "restore", "--secondary", b.Addr, "backup", database)
	a.Start().AwaitLog("run waypost zone reseed")
	expectNoUpdates(t, a)
	lab.Equal(t, "whether the other primary has its update", has(b, "undone"), true)

	a.Stop()
	waypost(t, a, "zone", "reseed", database)
	a.Start()
	lab.Equal(t, "the serial", agree(t, a, b), 1_000_003)
	lab.Equal(t, "the records", []bool{has(b, "kept"), has(b, "undone")}, []bool{true, false})
}
