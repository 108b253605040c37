package main

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/miekg/dns"
	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/base/hostport"
)

const (
	// healthVariable is the environment variable with the addresses to check.
	healthVariable = "WAYPOST_HEALTH"
	healthTimeout  = 2 * time.Second
	// unknownEDNSVersion is a version of EDNS that does not exist.
	unknownEDNSVersion = 255
)

func healthCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "health [HOST:PORT...]",
		Short: "Succeed if a DNS server answers at one of the addresses",
		Long: "Succeed if a DNS server answers at one of the addresses. Without arguments they come\n" +
			"from $" + healthVariable + ", or are ports 53 and 1053 of 127.0.0.1.",
	}
	servers := addServersFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return runHealth(cmd, append(*servers, args...)) }
	return cmd
}

func runHealth(cmd *cobra.Command, args []string) error {
	var failures []error
	for _, address := range healthAddresses(args) {
		if err := pingServer(hostport.WithDNSPort(address)); err != nil {
			failures = append(failures, fmt.Errorf("%s does not answer: %w", address, err))
			continue
		}
		return show(printerOf(cmd), map[string]string{"server": address}, address+" answers")
	}
	return errors.Join(failures...)
}

// healthAddresses returns the addresses of the arguments, or else of the environment, or else the usual ones.
func healthAddresses(args []string) []string {
	if len(args) > 0 {
		return args
	}
	if addresses := strings.Fields(os.Getenv(healthVariable)); len(addresses) > 0 {
		return addresses
	}
	return []string{"127.0.0.1:53", "127.0.0.1:1053"}
}

// pingServer returns nil if a DNS server replies at all. Its query has an unknown version of EDNS, which
// the server refuses before any plugin runs. So the check works with every Corefile, and is never forwarded.
func pingServer(address string) error {
	query := new(dns.Msg).SetQuestion(".", dns.TypeSOA).SetEdns0(dns.MinMsgSize, false)
	query.IsEdns0().SetVersion(unknownEDNSVersion)
	client := dns.Client{Timeout: healthTimeout}
	_, _, err := client.Exchange(query, address)
	return err
}
