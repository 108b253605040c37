package express

import (
	"net/netip"
	"reflect"
	"strconv"

	"github.com/coredns/caddy"

	"github.com/waypost-dns/waypost/internal/base/hostport"
	"github.com/waypost-dns/waypost/internal/express"
	"github.com/waypost-dns/waypost/internal/host/corefile"
)

const (
	defaultPort = "53"
	maxCount    = 1_000_000
	maxSlip     = 10
)

// settings is the properties of a stanza.
type settings struct {
	concurrency int
	connections int
	// rate is how many replies of one kind a network may get in a second. 0 is no limit.
	rate   int
	slip   int
	exempt []netip.Prefix
}

func (s settings) equal(other settings) bool { return reflect.DeepEqual(s, other) }

func (s settings) limits() express.Limits {
	limits := express.Limits{Concurrency: s.concurrency, Connections: s.connections}
	if s.rate > 0 {
		limits.Rate = express.NewRateLimit(s.rate, s.slip, s.exempt)
	}
	return limits
}

// parse reads one stanza, and returns its addresses, which may be none, and the settings for each of them.
func parse(c *caddy.Controller) ([]string, settings, error) {
	var addresses []string
	for _, text := range c.RemainingArgs() {
		address, err := hostport.ParseListen(text, defaultPort)
		if err != nil {
			return nil, settings{}, c.Err(err.Error())
		}
		addresses = append(addresses, address)
	}

	s := settings{
		concurrency: express.DefaultConcurrency,
		connections: express.DefaultConnections,
		slip:        express.DefaultSlip,
	}
	if err := corefile.Properties(c, []string{"exempt"}, s.set); err != nil {
		return nil, settings{}, err
	}
	if s.rate == 0 && (s.exempt != nil || s.slip != express.DefaultSlip) {
		return nil, settings{}, c.Err("slip and exempt need rate_limit")
	}
	return addresses, s, nil
}

// set reads one property.
func (s *settings) set(p corefile.Property) (err error) {
	switch p.Name {
	case "concurrency":
		s.concurrency, err = parseCount(p)
	case "connections":
		s.connections, err = parseCount(p)
	case "rate_limit":
		s.rate, err = parseCount(p)
	case "slip":
		s.slip, err = parseSlip(p)
	case "exempt":
		s.exempt, err = p.AppendNetworks(s.exempt)
	default:
		err = p.Unknown()
	}
	return err
}

func parseCount(p corefile.Property) (int, error) {
	count, err := p.Count()
	if err == nil && count > maxCount {
		return 0, p.Errorf("is at most %d", maxCount)
	}
	return count, err
}

func parseSlip(p corefile.Property) (int, error) {
	// A missing argument gets the same error as a wrong one.
	text, _ := p.One()
	slip, err := strconv.Atoi(text)
	if err != nil || slip < 0 || slip > maxSlip {
		return 0, p.Errorf("needs a count from 0 to %d", maxSlip)
	}
	return slip, nil
}
