package dynupdate

import (
	"slices"

	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/host/corefile"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
)

const (
	maxNotified = 256
	notifyUsage = "needs ADDRESS... [key KEY]"
)

// appendNotified reads ADDRESS... [key KEY], and appends a secondary for each address.
func appendNotified(all []xfr.Remote, p corefile.Property, secrets keySecrets) ([]xfr.Remote, error) {
	var key tsigkey.Key
	addresses := p.Args
	if at := slices.Index(p.Args, "key"); at >= 0 {
		if at != len(p.Args)-2 {
			return nil, p.Errorf(notifyUsage)
		}
		var err error
		key, err = findKey(p, p.Args[at+1], secrets)
		if err != nil {
			return nil, err
		}
		addresses = p.Args[:at]
	}
	if len(addresses) == 0 {
		return nil, p.Errorf(notifyUsage)
	}

	for _, text := range addresses {
		address, ok := parseServerAddress(text)
		switch {
		case !ok:
			return nil, p.Errorf("%q is not the IP address of a server, with or without a port", text)
		case hasAddress(all, address.String()):
			return nil, p.Errorf("%s is given more than once", text)
		case len(all) == maxNotified:
			return nil, p.Errorf("a zone may have at most %d addresses to notify", maxNotified)
		}
		all = append(all, xfr.Remote{Address: address.String(), Key: key})
	}
	return all, nil
}

func hasAddress(servers []xfr.Remote, address string) bool {
	return slices.ContainsFunc(servers, func(server xfr.Remote) bool { return server.Address == address })
}
