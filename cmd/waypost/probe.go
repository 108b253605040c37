package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"
	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/base/hostport"
	"github.com/waypost-dns/waypost/internal/mirror/probe"
)

// probeTimeout limits a whole run of waypost probe.
const probeTimeout = time.Minute

// probeOptions has the flags of waypost probe.
type probeOptions struct {
	server   string
	settings probe.Settings
}

func probeCommand() *cobra.Command {
	o := &probeOptions{settings: probe.NewSettings()}
	cmd := &cobra.Command{
		Use:   "probe NAME [ADDRESS...]",
		Short: "Rank a name's addresses as mirrorselect would from this host",
		Long: "Measure the addresses of a name, or those given, and print them best first. A * marks those that\n" +
			"clients would get. Each flag but --server takes what the line of that name in a stanza does.",
		Example:           "  waypost probe --probe 'https 443 /status' --networks 10.20.0.0/16 mirror.example.org",
		Args:              cobra.MinimumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              o.run,
	}
	cmd.Flags().StringVarP(&o.server, "server", "s", "",
		"ask this HOST or HOST:PORT for the addresses, not the system's resolver")
	o.addSetting(cmd, "probe", "`METHOD`: icmp, 'tcp PORT...', 'http PORT PATH' or 'https PORT PATH'; repeatable")
	o.addSetting(cmd, "networks", "a non-public `CIDR` that may be probed; repeatable")
	o.addSetting(cmd, "prefer", "a head start, as `'CIDR DURATION'`; repeatable")
	o.addSetting(cmd, "load", "the `HEADER` with the mirror's load")
	o.addSetting(cmd, "download", "the `SIZE` that web probes read of the body, such as 256K")
	o.addSetting(cmd, "keep", "the `COUNT` of addresses to choose at most (default 2)")
	o.addSetting(cmd, "tolerance", "the `DURATION|PERCENT` by which a chosen address may be slower than the best")
	return cmd
}

// addSetting adds a flag that does what the line of the same name does in a mirrorselect stanza.
func (o *probeOptions) addSetting(cmd *cobra.Command, name, usage string) {
	cmd.Flags().Func(name, usage, func(value string) error {
		return o.settings.Set(name, strings.Fields(value))
	})
}

func (o *probeOptions) run(cmd *cobra.Command, args []string) error {
	if err := o.settings.Finish(); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(cmd.Context(), probeTimeout)
	defer cancel()

	host := dns.CanonicalName(args[0])
	addrs, err := o.addressesOf(ctx, host, args[1:])
	if err != nil {
		return err
	}
	if err := o.settings.Plan.Check(); err != nil {
		cmd.PrintErrln("warning:", err)
	}
	ranking, err := rankAddresses(ctx, o.settings, host, addrs)
	if err != nil {
		return err
	}
	if err := showRanking(printerOf(cmd), ranking); err != nil {
		return err
	}
	if !slices.ContainsFunc(ranking, func(c probe.Candidate) bool { return c.State == probe.Up }) {
		return errors.New("no address has responded, so clients would get them all")
	}
	return nil
}

// addressesOf returns the addresses that are given or, if there are none, those that the DNS has for a host.
func (o *probeOptions) addressesOf(ctx context.Context, host string, given []string) ([]netip.Addr, error) {
	if len(given) == 0 {
		return resolveHost(ctx, host, o.server)
	}
	var addrs []netip.Addr
	for _, text := range given {
		addr, err := netip.ParseAddr(text)
		if err != nil {
			return nil, fmt.Errorf("%q is not an IP address", text)
		}
		addrs = append(addrs, addr)
	}
	return addrs, nil
}

// resolveHost asks a server for the addresses of a host, or the system's resolver if server is empty.
func resolveHost(ctx context.Context, host, server string) ([]netip.Addr, error) {
	if server == "" {
		return net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	}
	resolver := &net.Resolver{
		PreferGo: true,
		Dial: func(ctx context.Context, network, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, hostport.WithDNSPort(server))
		},
	}
	addrs, err := resolver.LookupNetIP(ctx, "ip", host)
	if failure, ok := errors.AsType[*net.DNSError](err); ok {
		failure.Server = server // The resolver names the system's server, which it believes to have dialled.
	}
	return addrs, err
}

// rankAddresses measures addresses once, and returns them best first. It ranks IPv4 and then IPv6, each
// on its own, as the answers for A and AAAA are.
func rankAddresses(
	ctx context.Context, settings probe.Settings, host string, addrs []netip.Addr,
) ([]probe.Candidate, error) {
	var ipv4, ipv6 []probe.Candidate
	for i, addr := range addrs {
		candidate := probe.Candidate{Index: i, Addr: addr}
		if addr.Unmap().Is6() {
			ipv6 = append(ipv6, candidate)
		} else {
			ipv4 = append(ipv4, candidate)
		}
	}
	if max(len(ipv4), len(ipv6)) > probe.MaxAddresses {
		return nil, fmt.Errorf("mirrorselect leaves more than %d addresses as they are", probe.MaxAddresses)
	}

	// With these intervals, no address is due again before the command ends.
	settings.Interval = probeTimeout
	settings.Recheck = probeTimeout
	// The budget has room for one download from each address.
	settings.Budget = int64(len(addrs)) * settings.Download
	table := probe.NewTable(settings.Config, &probe.System{}, probe.Observer{})
	go table.Run(ctx)

	request := &probe.Request{Host: host, Rule: &settings.Rule}
	table.Survey(ctx, request, ipv4)
	table.Survey(ctx, request, ipv6)
	return slices.Concat(ipv4, ipv6), nil
}
