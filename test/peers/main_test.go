//go:build peers

package peers

import (
	"flag"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
)

var seeds = flag.Uint64("seeds", 12, "how many zones the differential tests generate")

func TestMain(m *testing.M) { lab.Main(m) }
