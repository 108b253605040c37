package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/miekg/dns"
	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/base/hostport"
	"github.com/waypost-dns/waypost/internal/mirror/probe"
)

const probeTimeout = time.Minute

func probeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "probe NAME [ADDRESS...]",
		Short: "Rank a name's addresses as mirrorselect would from this host",
		Long: "Measure the addresses of a name, or those given, and print them best first. A * marks those that\n" +
			"clients would get. Each flag but --server takes what the line of that name in a stanza does.",
		Example:           "  waypost probe --probe 'https 443 /status' --networks 10.20.0.0/16 mirror.example.org",
		Args:              cobra.MinimumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	settings, flags := probe.NewSettings(), cmd.Flags()
	server := flags.StringP("server", "s", "", "ask this HOST or HOST:PORT for the addresses, not the system's resolver")
	for name, usage := range map[string]string{
		"probe":     "`METHOD`: icmp, 'tcp PORT...', 'http PORT PATH' or 'https PORT PATH'; repeatable",
		"networks":  "a non-public `CIDR` that may be probed; repeatable",
		"prefer":    "a head start, as `'CIDR DURATION'`; repeatable",
		"load":      "the `HEADER` with the mirror's load",
		"keep":      "the `COUNT` of addresses to choose at most (default 2)",
		"tolerance": "the `DURATION|PERCENT` by which a chosen address may be slower than the best",
	} {
		flags.Func(name, usage, func(value string) error { return settings.Set(name, strings.Fields(value)) })
	}

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := settings.Finish(); err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(cmd.Context(), probeTimeout)
		defer cancel()
		host := dns.CanonicalName(args[0])
		addrs, err := addressesOf(ctx, host, *server, args[1:])
		if err != nil {
			return err
		}
		if err := settings.Plan.Check(); err != nil {
			cmd.PrintErrln("warning:", err)
		}
		return survey(ctx, cmd.OutOrStdout(), settings, host, addrs)
	}
	return cmd
}

func addressesOf(ctx context.Context, host, server string, given []string) (addrs []netip.Addr, err error) {
	for _, text := range given {
		addr, err := netip.ParseAddr(text)
		if err != nil {
			return nil, fmt.Errorf("%q is not an IP address", text)
		}
		addrs = append(addrs, addr)
	}
	if addrs != nil {
		return addrs, nil
	}
	resolver := net.DefaultResolver
	if server != "" {
		resolver = &net.Resolver{PreferGo: true, Dial: func(ctx context.Context, network, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, hostport.DNS(server))
		}}
	}
	addrs, err = resolver.LookupNetIP(ctx, "ip", host)
	if failure, ok := errors.AsType[*net.DNSError](err); ok && server != "" {
		failure.Server = server
	}
	return addrs, err
}

// survey ranks each family on its own, as A and AAAA answers are.
func survey(ctx context.Context, w io.Writer, settings probe.Settings, host string, addrs []netip.Addr) error {
	settings.Interval, settings.Recheck = probeTimeout, probeTimeout
	table := probe.NewTable(settings.Config, &probe.System{}, probe.Observer{})
	go table.Run(ctx)
	var families [2][]probe.Candidate
	for i, addr := range addrs {
		family := &families[addr.Unmap().BitLen()/128]
		*family = append(*family, probe.Candidate{Index: i, Addr: addr})
		if len(*family) > probe.MaxAddresses {
			return fmt.Errorf("mirrorselect leaves more than %d addresses as they are", probe.MaxAddresses)
		}
	}
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	lines := []string{"  address\tscore\tlatency\tjitter\tloss\tload\tprobe"}
	for _, family := range families {
		table.Survey(ctx, probe.Request{Host: host, Rule: &settings.Rule}, family)
		for _, c := range family {
			lines = append(lines, rankingRow(c))
		}
	}
	_, _ = fmt.Fprintln(out, strings.Join(lines, "\n")) // Flush reports the error
	if err := out.Flush(); err != nil {
		return err
	}
	if !slices.ContainsFunc(slices.Concat(families[:]...), func(c probe.Candidate) bool { return c.State == probe.Up }) {
		return errors.New("no address has responded, so clients would get them all")
	}
	return nil
}

func rankingRow(c probe.Candidate) string {
	line := "  " + c.Addr.String()
	if c.Kept {
		line = "*" + line[1:]
	}
	if c.State != probe.Up {
		return line + "\t-\t-\t-\t-\t-\t" + map[probe.State]string{
			probe.Pending: "no result in time", probe.Down: "no good response", probe.Unprobed: "not probed: neither public nor in --networks",
		}[c.State]
	}
	ms := func(d time.Duration) string { return fmt.Sprintf("%.1f ms", d.Seconds()*1000) }
	load, method := "-", c.Method.String()
	if c.HasLoad {
		load = fmt.Sprintf("%.2f", c.Load)
	}
	if c.Degraded {
		method += ", but no finer probe"
	}
	return fmt.Sprintf("%s\t%s\t%s\t%s\t%.0f%%\t%s\t%s", line, ms(c.Total), ms(c.Latency), ms(c.Jitter), 100*c.Loss, load, method)
}
