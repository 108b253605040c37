package dynupdate

import (
	"slices"
	"time"

	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/host/corefile"
	"github.com/waypost-dns/waypost/internal/zone"
)

// parseSign reads KEYDIR [nsec|nsec3] [withdraw] [OPTION VALUE]...
func parseSign(p corefile.Property, origin zone.Name) (*signer.Policy, error) {
	// A first word of nsec or nsec3 is more likely a forgotten directory than the name of one.
	if len(p.Args) == 0 || slices.Contains([]string{"", "nsec", "nsec3"}, p.Args[0]) {
		return nil, p.Errorf("needs KEYDIR [nsec|nsec3]")
	}
	policy := signer.DefaultPolicy
	policy.Dir = p.Resolve(p.Args[0])

	seen := make(map[string]bool)
	for i := 1; i < len(p.Args); i++ {
		word := p.Args[i]
		setting := word
		switch word {
		case "nsec":
		case "nsec3":
			if len(origin) > zone.MaxHashedOrigin {
				return nil, p.Errorf("the zone's name is too long for nsec3")
			}
			policy.Chain = signer.NSEC3
			setting = "nsec"
		case "withdraw":
			policy.Withdraw = true
		case "algorithm", "validity", "zsk_lifetime", "propagation":
			i++
			if i == len(p.Args) {
				return nil, p.Errorf("%s needs a value", word)
			}
			if err := setSignOption(&policy, word, p.Arg(i)); err != nil {
				return nil, err
			}
		default:
			const known = "nsec, nsec3, withdraw, algorithm, validity, zsk_lifetime or propagation"
			return nil, p.Errorf("%q is not %s", word, known)
		}

		if seen[setting] {
			return nil, p.Errorf("%s repeats or contradicts an earlier word", word)
		}
		seen[setting] = true
	}
	return &policy, nil
}

// setSignOption reads the value of one option of sign.
func setSignOption(policy *signer.Policy, option string, value corefile.Property) (err error) {
	// Errors then name both, as in "sign validity".
	value.Name += " " + option
	switch option {
	case "algorithm":
		policy.Algorithm, err = keyring.ParseAlgorithm(value.Args[0])
		if err != nil {
			return value.Errorf("%v", err)
		}
	case "validity":
		policy.Validity, err = value.Duration(10*time.Second, year)
	case "propagation":
		policy.Propagation, err = value.Duration(time.Second, 30*day)
	case "zsk_lifetime":
		policy.ZSKLifetime, err = value.Duration(0, 10*year)
	}
	return err
}
