package portal

import (
	"crypto/tls"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/coredns/caddy"

	"github.com/waypost-dns/waypost/internal/base/hostport"
	"github.com/waypost-dns/waypost/internal/host/corefile"
	"github.com/waypost-dns/waypost/internal/portal/web"
)

const (
	day           = 24 * time.Hour
	maxValidation = 3650 * day
	maxRate       = 1_000_000
	defaultTitle  = "Waypost"
)

// config is one stanza.
type config struct {
	address string
	// database has the accounts. If it is empty, they are kept in memory.
	database  string
	tokenFile string
	tls       *tls.Config // It is nil for plain HTTP.
	proxies   []netip.Prefix

	title     string
	region    string
	languages *web.Languages

	// validation is how long the ownership of a number holds. 0 is the registrar's default.
	validation time.Duration
	lookupRate int
	signInRate int
}

// addressKey is the key under which an instance notes that an address has a portal.
type addressKey string

func parse(c *caddy.Controller) (*config, error) {
	args := c.RemainingArgs()
	if len(args) != 1 {
		return nil, c.Err("needs one ADDRESS, such as 127.0.0.1:8053")
	}
	address, err := hostport.ParseListen(args[0], "")
	if err != nil {
		return nil, c.Err(err.Error())
	}
	if c.Get(addressKey(address)) != nil {
		return nil, c.Errf("%s has a portal already; one serves all server blocks", address)
	}
	c.Set(addressKey(address), true)

	cfg := &config{
		address:    address,
		title:      defaultTitle,
		lookupRate: web.DefaultLookupRate,
		signInRate: web.DefaultSignInRate,
	}
	if err := corefile.Properties(c, []string{"proxy"}, cfg.set); err != nil {
		return nil, err
	}
	if cfg.languages == nil {
		cfg.languages, err = web.LoadLanguages("")
	}
	return cfg, err
}

// set reads one property.
func (cfg *config) set(p corefile.Property) (err error) {
	switch p.Name {
	case "database":
		cfg.database, err = p.Path()
	case "admin_token":
		cfg.tokenFile, err = p.Path()
	case "tls":
		cfg.tls, err = parseTLS(p)
	case "proxy":
		cfg.proxies, err = p.AppendNetworks(cfg.proxies)
	case "title":
		cfg.title, err = p.One()
	case "region":
		cfg.region, err = p.Region()
		cfg.region = strings.ToUpper(cfg.region)
	case "catalogues":
		cfg.languages, err = parseCatalogues(p)
	case "validation":
		cfg.validation, err = p.Duration(day, maxValidation)
	case "lookup_rate":
		cfg.lookupRate, err = parseRate(p)
	case "signin_rate":
		cfg.signInRate, err = parseRate(p)
	default:
		err = p.Unknown()
	}
	return err
}

func parseTLS(p corefile.Property) (*tls.Config, error) {
	if len(p.Args) != 2 {
		return nil, p.Errorf("needs CERT KEY")
	}
	config, err := newTLSConfig(p.Resolve(p.Args[0]), p.Resolve(p.Args[1]))
	if err != nil {
		return nil, p.Errorf("%v", err)
	}
	return config, nil
}

func parseCatalogues(p corefile.Property) (*web.Languages, error) {
	dir, err := p.Path()
	if err != nil {
		return nil, err
	}
	languages, err := web.LoadLanguages(dir)
	if err != nil {
		return nil, p.Errorf("%v", err)
	}
	return languages, nil
}

func parseRate(p corefile.Property) (int, error) {
	text, err := p.One()
	if err != nil {
		return 0, err
	}
	rate, err := strconv.Atoi(text)
	if err != nil || rate < 0 || rate > maxRate {
		return 0, p.Errorf("%q is not a count from 0, for no limit, to %d", text, maxRate)
	}
	return rate, nil
}
