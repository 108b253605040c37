package dynupdate

import (
	"errors"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/host/corefile"
)

const (
	defaultEtcdPort = "2379"
	plainScheme     = "http://"
	secureScheme    = "https://"

	minMaxLag = 2 * time.Second
)

// setEtcd reads etcd and the properties whose names start with etcd_. It refuses any other as unknown.
func (cfg *config) setEtcd(p corefile.Property) (err error) {
	if cfg.Etcd == nil {
		cfg.Etcd = &cluster.Config{
			Prefix:   cluster.DefaultPrefix,
			MaxLag:   cluster.DefaultMaxLag,
			LogBytes: cluster.DefaultLogBytes,
		}
	}
	etcd := cfg.Etcd

	switch p.Name {
	case "etcd":
		err = addEndpoints(&etcd.Access, p)
	case "etcd_tls":
		err = setEtcdTLS(&etcd.Access, p)
	case "etcd_user":
		if len(p.Args) != 2 {
			return p.Errorf("needs NAME PASSWORD_FILE")
		}
		etcd.User = p.Args[0]
		etcd.Password, err = readSecret(p.Arg(1), 1)
	case "etcd_secret":
		etcd.Secret, err = readSecret(p, cluster.MinSecret)
	case "etcd_prefix":
		etcd.Prefix, err = p.One()
		etcd.Prefix = strings.TrimSuffix(etcd.Prefix, "/") + "/"
	case "etcd_max_lag":
		etcd.MaxLag, err = p.DurationOrOff(minMaxLag, day)
	case "etcd_log":
		etcd.LogBytes, err = p.Size()
	case "etcd_compact":
		word, _ := p.One()
		if word != "on" && word != "off" {
			return p.Errorf("is on or off")
		}
		etcd.NoCompaction = word == "off"
	default:
		err = p.Unknown()
	}
	return err
}

// readSecret reads the file that a property names, which must hold at least minLength characters.
func readSecret(p corefile.Property, minLength int) (string, error) {
	path, err := p.Path()
	if err != nil {
		return "", err
	}
	secret, err := textfile.ReadSecret(path)
	if err != nil {
		return "", p.Errorf("%v", err)
	}
	if len(secret) < minLength {
		return "", p.Errorf("%s has fewer than %d characters", path, minLength)
	}
	return secret, nil
}

// addEndpoints reads endpoints that are separated by spaces or, as etcd's own tools have them, by commas.
func addEndpoints(access *cluster.Access, p corefile.Property) error {
	for text := range strings.SplitSeq(strings.Join(p.Args, ","), ",") {
		if text == "" {
			continue
		}
		scheme, address, ok := parseEndpoint(text)
		if !ok {
			return p.Errorf("%q is not an endpoint, such as etcd1:2379 or https://etcd1:2379", text)
		}
		switch scheme {
		case plainScheme:
			// The scheme stays, so that checkEtcd can refuse it together with TLS.
			address = plainScheme + address
		case secureScheme:
			access.TLS = true
		}
		access.Endpoints = append(access.Endpoints, address)
	}
	return p.NeedsArgs()
}

// parseEndpoint reads [http://|https://]HOST[:PORT][/]. The scheme that it returns may be empty.
func parseEndpoint(text string) (scheme, address string, ok bool) {
	address = strings.TrimSuffix(text, "/")
	if name, rest, hasScheme := strings.Cut(address, "://"); hasScheme {
		scheme = name + "://"
		address = rest
	}
	if scheme != "" && scheme != plainScheme && scheme != secureScheme {
		return "", "", false
	}

	host, port, err := net.SplitHostPort(address)
	if err != nil {
		host = strings.Trim(address, "[]")
		port = defaultEtcdPort
	}
	if _, err := strconv.ParseUint(port, 10, 16); err != nil || host == "" || strings.ContainsAny(host, "/@") {
		return "", "", false
	}
	return scheme, net.JoinHostPort(host, port), true
}

// setEtcdTLS reads [CERT KEY] [CA], as the tls properties of CoreDNS's own plugins do.
func setEtcdTLS(access *cluster.Access, p corefile.Property) error {
	// The content of each file goes into one of these, in the order of the arguments.
	var fields []*string
	switch len(p.Args) {
	case 0:
	case 1:
		fields = []*string{&access.Authority}
	case 2:
		fields = []*string{&access.Certificate, &access.Key}
	case 3:
		fields = []*string{&access.Certificate, &access.Key, &access.Authority}
	default:
		return p.Errorf("needs [CERT KEY] [CA]")
	}
	for i, field := range fields {
		content, err := textfile.ReadAll(p.Resolve(p.Args[i]), textfile.MaxLine)
		if err != nil {
			return p.Errorf("%v", err)
		}
		*field = content
	}

	access.TLS = true
	if _, err := access.TLSConfig(); err != nil {
		return p.Errorf("%v", err)
	}
	return nil
}

// checkEtcd finds etcd properties that do not go together.
func (cfg *config) checkEtcd() error {
	isPlain := func(endpoint string) bool { return strings.HasPrefix(endpoint, plainScheme) }
	switch {
	case cfg.Etcd == nil:
		return nil
	case cfg.Etcd.Endpoints == nil:
		return errors.New("the etcd_ properties need etcd and its endpoints")
	case cfg.Database == "":
		return errors.New("etcd needs database, the copy that this server answers from")
	case cfg.Etcd.TLS && slices.ContainsFunc(cfg.Etcd.Endpoints, isPlain):
		return errors.New("an etcd endpoint with http:// cannot go with https:// or etcd_tls")
	}
	return nil
}
