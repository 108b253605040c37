package dynupdate

import (
	"slices"
	"time"

	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/host/corefile"
	"github.com/waypost-dns/waypost/internal/zone"
)

const year = 365 * 24 * time.Hour

// parseSign reads KEYDIR [nsec|nsec3] [withdraw] [OPTION VALUE]...
func parseSign(p corefile.Property, origin zone.Name) (*signer.Policy, error) {
	if len(p.Args) == 0 || slices.Contains([]string{"", "nsec", "nsec3"}, p.Args[0]) {
		return nil, p.Errorf("needs KEYDIR [nsec|nsec3]")
	}
	policy := signer.DefaultPolicy
	policy.Dir = p.Resolve(p.Args[0])
	seen := make(map[string]bool)
	for i := 1; i < len(p.Args); i++ {
		word, kind := p.Args[i], p.Args[i]
		var err error
		switch word {
		case "nsec":
		case "nsec3":
			policy.Chain, kind = signer.NSEC3, "nsec"
			if len(origin) > zone.MaxHashedOrigin {
				err = p.Errorf("the zone's name is too long for nsec3")
			}
		case "withdraw":
			policy.Withdraw = true
		case "algorithm", "validity", "zsk_lifetime", "propagation":
			i++
			if i == len(p.Args) {
				return nil, p.Errorf("%s needs a value", word)
			}
			err = setSignOption(&policy, word, p.Arg(i))
		default:
			err = p.Errorf("%q is not nsec, nsec3, withdraw, algorithm, validity, zsk_lifetime or propagation", word)
		}
		if err == nil && seen[kind] {
			err = p.Errorf("%s repeats or contradicts an earlier word", word)
		}
		seen[kind] = true
		if err != nil {
			return nil, err
		}
	}
	return &policy, nil
}

func setSignOption(policy *signer.Policy, name string, value corefile.Property) (err error) {
	value.Name += " " + name
	switch name {
	case "algorithm":
		policy.Algorithm, err = keyring.ParseAlgorithm(value.Args[0])
		if err != nil {
			err = value.Errorf("%v", err)
		}
	case "validity":
		policy.Validity, err = value.Duration(10*time.Second, year)
	case "propagation":
		policy.Propagation, err = value.Duration(time.Second, 30*24*time.Hour)
	case "zsk_lifetime":
		policy.ZSKLifetime, err = value.Duration(0, 10*year)
	}
	return err
}
