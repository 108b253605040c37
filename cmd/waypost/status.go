package main

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// A zoneStatus is a zone as the API describes it. Only a single zone comes with its secondaries.
type zoneStatus struct {
	registrar.Status
	Secondaries []registrar.Lag `json:"secondaries,omitempty"`
}

func statusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status [ZONE]",
		Short: "Show the zones of a running server, or one zone with its secondaries",
		Args:  cobra.MaximumNArgs(1),
	}
	portal := newPortalClient(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		zones, err := fetchStatuses(cmd, portal, args)
		if err != nil {
			return err
		}
		if wantsJSON(cmd) {
			return writeJSONLines(cmd.OutOrStdout(), zones...)
		}
		return writeStatuses(cmd.OutOrStdout(), zones)
	}
	return cmd
}

func fetchStatuses(cmd *cobra.Command, portal *portalClient, args []string) ([]zoneStatus, error) {
	if _, err := portal.takeZone(args); err == nil {
		only, err := callJSON[zoneStatus](cmd.Context(), portal, http.MethodGet, portal.zonePath(""), nil)
		return []zoneStatus{only}, err
	}
	var zones []zoneStatus
	for status, err := range listAll[zoneStatus](cmd.Context(), portal, "zones") {
		if err != nil {
			return nil, err
		}
		zones = append(zones, status)
	}
	return zones, nil
}

func writeStatuses(out io.Writer, zones []zoneStatus) error {
	var text strings.Builder
	text.WriteString("ZONE\tROLE\tSERIAL\tRECORDS\tSTATE\n")
	for _, z := range zones {
		if z.Error != "" {
			fmt.Fprintf(&text, "%s\t%s\t-\t-\t%s\n", z.ID, z.Role, printable(z.Error))
		} else {
			fmt.Fprintf(&text, "%s\t%s\t%d\t%d\t%s\n", z.ID, z.Role, z.Serial, z.Records, z.Signing.State)
		}
		for _, lag := range z.Secondaries {
			if lag.Error != "" {
				fmt.Fprintf(&text, "  %s\tsecondary\t-\t\t%s: %s\n", lag.Address, lag.State, printable(lag.Error))
			} else {
				fmt.Fprintf(&text, "  %s\tsecondary\t%d\t\t%s\n", lag.Address, lag.Serial, lag.State)
			}
		}
	}
	columns := newColumnWriter(out)
	_, err := io.WriteString(columns, text.String())
	return errors.Join(err, columns.Flush())
}
