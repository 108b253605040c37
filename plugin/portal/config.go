package portal

import (
	"crypto/tls"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/coredns/caddy"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/base/hostport"
	"github.com/waypost-dns/waypost/internal/host/corefile"
	"github.com/waypost-dns/waypost/internal/portal/web"
)

const (
	day     = 24 * time.Hour
	maxRate = 1_000_000
)

type config struct {
	web.Config
	address    string
	tokenFile  string
	tls        *tls.Config // nil for plain HTTP
	validation time.Duration
}

// taken is the key under which an instance keeps the addresses of its portals.
type taken struct{}

func parse(c *caddy.Controller) (*config, error) {
	args := c.RemainingArgs()
	if len(args) != 1 {
		return nil, c.Err("needs one ADDRESS, such as 127.0.0.1:8053")
	}
	address, err := hostport.Listen(args[0], "")
	if err != nil {
		return nil, c.Err(err.Error())
	}
	others, _ := c.Get(taken{}).([]string)
	if slices.Contains(others, address) {
		return nil, c.Errf("%s has a portal already; one serves all server blocks", address)
	}
	c.Set(taken{}, append(others, address))

	cfg := &config{address: address, Config: web.Config{Title: "Waypost", LookupRate: web.DefaultLookupRate, SignInRate: web.DefaultSignInRate}}
	if err := corefile.Properties(c, []string{"proxy"}, cfg.set); err != nil {
		return nil, err
	}
	if cfg.Languages == nil {
		cfg.Languages, err = web.LoadLanguages("")
	}
	return cfg, err
}

func (cfg *config) set(p corefile.Property) (err error) {
	switch p.Name {
	case "database":
		cfg.Database, err = p.Path()
	case "admin_token":
		cfg.tokenFile, err = p.Path()
	case "tls":
		if len(p.Args) != 2 {
			return p.Errorf("needs CERT KEY")
		}
		cfg.tls, err = tlsConfig(p.Resolve(p.Args[0]), p.Resolve(p.Args[1]))
		if err != nil {
			return p.Errorf("%v", err)
		}
	case "proxy":
		cfg.Proxies, err = p.Networks(cfg.Proxies)
	case "title":
		cfg.Title, err = p.One()
	case "region":
		cfg.Region, err = p.One()
		if err == nil && e164.CheckRegion(cfg.Region) != nil {
			return p.Errorf("%v", e164.CheckRegion(cfg.Region))
		}
		cfg.Region = strings.ToUpper(cfg.Region)
	case "catalogues":
		dir, err := p.Path()
		if err != nil {
			return err
		}
		cfg.Languages, err = web.LoadLanguages(dir)
		if err != nil {
			return p.Errorf("%v", err)
		}
	case "validation":
		cfg.validation, err = p.Duration(day, 3650*day)
	case "lookup_rate":
		cfg.LookupRate, err = parseRate(p)
	case "signin_rate":
		cfg.SignInRate, err = parseRate(p)
	default:
		err = p.Unknown()
	}
	return err
}

func parseRate(p corefile.Property) (int, error) {
	text, err := p.One()
	if err != nil {
		return 0, err
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < 0 || n > maxRate {
		return 0, p.Errorf("%q is not a count from 0, for no limit, to %d", text, maxRate)
	}
	return n, nil
}
