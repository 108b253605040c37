package main

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/miekg/dns"
	"github.com/spf13/cobra"
)

const (
	healthVariable = "WAYPOST_HEALTH"
	healthTimeout  = 2 * time.Second
)

func healthCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "health [HOST:PORT...]",
		Short: "Succeed if a DNS server answers at one of the addresses",
		Long: "Succeed if a DNS server answers at one of the addresses. Without arguments they come\n" +
			"from $" + healthVariable + ", or are ports 53 and 1053 of 127.0.0.1.",
		RunE: func(cmd *cobra.Command, addresses []string) error {
			if len(addresses) == 0 {
				addresses = strings.Fields(os.Getenv(healthVariable))
			}
			if len(addresses) == 0 {
				addresses = []string{"127.0.0.1:53", "127.0.0.1:1053"}
			}
			var failures []error
			for _, address := range addresses {
				err := ask(address)
				if err == nil {
					_, err = fmt.Fprintln(cmd.OutOrStdout(), address, "answers")
					return err
				}
				failures = append(failures, fmt.Errorf("%s does not answer: %w", address, err))
			}
			return errors.Join(failures...)
		},
	}
}

// ask sends an EDNS version that does not exist. The server says so before any
// plugin runs, so the check works with every Corefile and is never forwarded.
func ask(address string) error {
	m := new(dns.Msg).SetQuestion(".", dns.TypeSOA).SetEdns0(dns.MinMsgSize, false)
	m.IsEdns0().SetVersion(255)
	_, _, err := (&dns.Client{Timeout: healthTimeout}).Exchange(m, address)
	return err
}
