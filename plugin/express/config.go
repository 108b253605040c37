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
	maxCount = 1_000_000
	maxSlip  = 10
)

type settings struct {
	concurrency, connections int
	rate, slip               int
	exempt                   []netip.Prefix
}

func (s settings) equal(other settings) bool { return reflect.DeepEqual(s, other) }

func (s settings) limits() express.Limits {
	limits := express.Limits{Concurrency: s.concurrency, Connections: s.connections}
	if s.rate > 0 {
		limits.Rate = express.NewRateLimit(s.rate, s.slip, s.exempt)
	}
	return limits
}

func parse(c *caddy.Controller) (addresses []string, s settings, err error) {
	for _, text := range c.RemainingArgs() {
		address, err := hostport.Listen(text, "53")
		if err != nil {
			return nil, s, c.Err(err.Error())
		}
		addresses = append(addresses, address)
	}
	if addresses == nil {
		return nil, s, c.Err("needs at least one ADDRESS, such as :53")
	}
	s = settings{concurrency: express.DefaultConcurrency, connections: express.DefaultConnections, slip: express.DefaultSlip}
	err = corefile.Properties(c, []string{"exempt"}, s.set)
	if err == nil && s.rate == 0 && (s.exempt != nil || s.slip != express.DefaultSlip) {
		err = c.Err("slip and exempt need rate_limit")
	}
	return addresses, s, err
}

func (s *settings) set(p corefile.Property) (err error) {
	if field := map[string]*int{"concurrency": &s.concurrency, "connections": &s.connections, "rate_limit": &s.rate}[p.Name]; field != nil {
		*field, err = p.Count()
		if *field > maxCount {
			err = p.Errorf("is at most %d", maxCount)
		}
		return err
	}
	switch p.Name {
	case "slip":
		text, _ := p.One()
		s.slip, err = strconv.Atoi(text)
		if err != nil || s.slip < 0 || s.slip > maxSlip {
			return p.Errorf("needs a count from 0 to %d", maxSlip)
		}
	case "exempt":
		s.exempt, err = p.Networks(s.exempt)
	default:
		err = p.Unknown()
	}
	return err
}
