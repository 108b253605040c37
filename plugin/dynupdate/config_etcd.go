package dynupdate

import (
	"errors"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/host/corefile"
)

const etcdPort = "2379"

// setEtcd reads etcd and the properties whose names start with etcd_. Any other is unknown.
func (cfg *config) setEtcd(p corefile.Property) (err error) {
	if cfg.etcd == nil {
		cfg.etcd = &cluster.Config{Prefix: cluster.DefaultPrefix, MaxLag: cluster.DefaultMaxLag, LogBytes: cluster.DefaultLogBytes}
	}
	switch c := cfg.etcd; p.Name {
	case "etcd":
		return addEndpoints(c, p)
	case "etcd_tls":
		return setEtcdTLS(c, p)
	case "etcd_user":
		if len(p.Args) != 2 {
			return p.Errorf("needs NAME PASSWORD_FILE")
		}
		c.User = p.Args[0]
		c.Password, err = readSecret(p.Arg(1), 1)
	case "etcd_secret":
		c.Secret, err = readSecret(p, cluster.MinSecret)
	case "etcd_prefix":
		c.Prefix, err = p.One()
		c.Prefix = strings.TrimSuffix(c.Prefix, "/") + "/"
	case "etcd_max_lag":
		c.MaxLag, err = p.Duration(0, 24*time.Hour)
		if err == nil && c.MaxLag > 0 {
			_, err = p.Duration(2*time.Second, 24*time.Hour)
		}
	case "etcd_log":
		c.LogBytes, err = p.Size()
	case "etcd_compact":
		word, _ := p.One()
		c.NoCompaction = word == "off"
		if word != "on" && word != "off" {
			err = p.Errorf("is on or off")
		}
	default:
		err = p.Unknown()
	}
	return err
}

func readSecret(p corefile.Property, least int) (string, error) {
	path, err := p.Path()
	if err != nil {
		return "", err
	}
	secret, err := textfile.ReadSecret(path)
	if err != nil {
		return "", p.Errorf("%v", err)
	} else if len(secret) < least {
		return "", p.Errorf("%s has fewer than %d characters", path, least)
	}
	return secret, nil
}

func addEndpoints(c *cluster.Config, p corefile.Property) error {
	for text := range strings.FieldsFuncSeq(strings.Join(p.Args, ","), func(c rune) bool { return c == ',' }) {
		scheme, address, found := strings.Cut(strings.TrimSuffix(text, "/"), "://")
		if !found {
			scheme, address = "", scheme
		}
		host, port, err := net.SplitHostPort(address)
		if err != nil {
			host, port = strings.Trim(address, "[]"), etcdPort
		}
		if _, err := strconv.ParseUint(port, 10, 16); err != nil || host == "" || strings.ContainsAny(host, "/@") || found && scheme != "http" && scheme != "https" {
			return p.Errorf("%q is not an endpoint, such as etcd1:2379 or https://etcd1:2379", text)
		}
		address = net.JoinHostPort(host, port)
		if scheme == "http" {
			address = "http://" + address
		}
		c.TLS, c.Endpoints = c.TLS || scheme == "https", append(c.Endpoints, address)
	}
	return p.Some()
}

// setEtcdTLS takes the arguments of CoreDNS's other tls properties.
func setEtcdTLS(c *cluster.Config, p corefile.Property) (err error) {
	fields, known := map[int][]*string{0: nil, 1: {&c.Authority}, 2: {&c.Certificate, &c.Key}, 3: {&c.Certificate, &c.Key, &c.Authority}}[len(p.Args)]
	c.TLS = true
	if !known {
		return p.Errorf("needs [CERT KEY] [CA]")
	}
	for i, field := range fields {
		*field, err = textfile.ReadAll(p.Resolve(p.Args[i]), textfile.MaxLine)
		if err != nil {
			return p.Errorf("%v", err)
		}
	}
	if _, err := c.TLSConfig(); err != nil {
		return p.Errorf("%v", err)
	}
	return nil
}

func (cfg *config) checkEtcd() error {
	switch {
	case cfg.etcd == nil:
		return nil
	case cfg.etcd.Endpoints == nil:
		return errors.New("the etcd_ properties need etcd and its endpoints")
	case cfg.database == "":
		return errors.New("etcd needs database, the copy that this server answers from")
	case cfg.etcd.TLS && strings.Contains(strings.Join(cfg.etcd.Endpoints, " "), "http://"):
		return errors.New("an etcd endpoint with http:// cannot go with https:// or etcd_tls")
	}
	return nil
}
