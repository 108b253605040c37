package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/miekg/dns"
	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/base/hostport"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/replica/importer"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

// targetOptions has the flags with which import, export and blocks find a live zone, and the numbers in it.
type targetOptions struct {
	server   string
	keyFile  string
	zone     string
	space    string
	suffixes []string
}

// addTargetFlags gives a command those flags. Its help describes the default of --zone with the given words.
func addTargetFlags(cmd *cobra.Command, zoneDefault string) *targetOptions {
	o := &targetOptions{}
	flags := cmd.Flags()
	flags.StringVarP(&o.server, "server", "s", "127.0.0.1", "the HOST or HOST:PORT of the server")
	addKeyFlag(cmd, &o.keyFile)
	flags.StringVarP(&o.zone, "zone", "z", "", "the zone (default: "+zoneDefault+")")
	flags.StringVar(&o.space, "space", e164.Phone.String(), "the space of --suffix, and of rows that name none")
	flags.StringArrayVar(&o.suffixes, "suffix", nil,
		"the root of the tree, or SPACE=SUFFIX for another space's; repeatable")
	completeFlag(cmd, "space", "phone", "infrastructure", "ean", "plate", "isn")
	return o
}

// parse returns the target that the flags describe, and the main space.
func (o *targetOptions) parse() (importer.Target, e164.Space, error) {
	space, err := e164.ParseSpace(o.space)
	if err != nil {
		return importer.Target{}, 0, fmt.Errorf("--space: %w", err)
	}
	var origin zone.Name
	if o.zone != "" {
		origin, err = zone.ParseName(dns.CanonicalName(o.zone))
		if err != nil {
			return importer.Target{}, 0, fmt.Errorf("--zone: %w", err)
		}
	}
	trees, err := o.trees(space)
	if err != nil {
		return importer.Target{}, 0, fmt.Errorf("--suffix: %w", err)
	}
	key, err := readOptionalKey(o.keyFile)
	if err != nil {
		return importer.Target{}, 0, err
	}

	server := xfr.Remote{Address: hostport.WithDNSPort(o.server), Key: key}
	return importer.Target{Server: server, Origin: origin, Trees: trees}, space, nil
}

// fetch transfers the zone that the flags describe. By default that is the tree of the main space.
func (o *targetOptions) fetch(ctx context.Context) (importer.Target, *zone.Snapshot, error) {
	target, space, err := o.parse()
	if err == nil && target.Origin == "" {
		target.Origin, err = zone.ParseName(target.Trees[space])
	}
	if err != nil {
		return importer.Target{}, nil, err
	}
	current, err := target.Fetch(ctx)
	if errors.Is(err, xfr.RcodeError(dns.RcodeRefused)) {
		err = fmt.Errorf("%w; check --zone, and give --key with a key that the zone's allow_transfer names", err)
	}
	return target, current, err
}

// trees returns the tree of every space: the one that --suffix gives it, or else the usual one. That of the main
// space may also follow from --zone.
func (o *targetOptions) trees(mainSpace e164.Space) (numplan.Trees, error) {
	trees := numplan.Trees{mainSpace: privateTreeOf(o.zone, mainSpace)}
	for _, flag := range o.suffixes {
		space, suffix, err := parseSuffixFlag(flag, mainSpace)
		if err != nil {
			return nil, err
		}
		trees[space], _ = numplan.SplitSuffix(suffix, space)
	}

	// The carriers' branch is a part of the tree of phone numbers.
	if trees[e164.Infrastructure] == "" {
		trees[e164.Infrastructure] = trees[e164.Phone]
	}
	for space := e164.Phone; space <= e164.ISN; space++ {
		if trees[space] == "" {
			trees[space] = space.DefaultSuffix()
		}
	}
	return trees, nil
}

// privateTreeOf returns the root of the tree that --zone is in, if the zone has nothing to do with the usual tree of
// a space. Otherwise it returns "".
func privateTreeOf(zoneFlag string, space e164.Space) string {
	origin := dns.CanonicalName(zoneFlag)
	if areNested(origin, space.DefaultSuffix()) {
		return ""
	}
	root, _ := numplan.SplitSuffix(origin, space)
	return root
}

// areNested reports whether one of two names is at or below the other.
func areNested(a, b string) bool {
	return dns.IsSubDomain(a, b) || dns.IsSubDomain(b, a)
}

// parseSuffixFlag reads SUFFIX, which is for the main space, or SPACE=SUFFIX.
func parseSuffixFlag(flag string, mainSpace e164.Space) (e164.Space, string, error) {
	spaceName, suffix, namesSpace := strings.Cut(flag, "=")
	if !namesSpace {
		spaceName = mainSpace.String()
		suffix = flag
	}
	space, errSpace := e164.ParseSpace(spaceName)
	_, errSuffix := zone.ParseName(suffix)
	return space, dns.CanonicalName(suffix), errors.Join(errSpace, errSuffix)
}

// readOptionalKey reads the file of --key. Without one it returns the zero key, which signs nothing.
func readOptionalKey(path string) (tsigkey.Key, error) {
	if path == "" {
		return tsigkey.Key{}, nil
	}
	return tsigkey.ReadFile(path)
}
