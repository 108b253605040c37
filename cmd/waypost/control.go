package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// maxZoneText is what fits into a request of the API, with room for the escapes of JSON.
const maxZoneText = 6 << 20

// A controlAction does something to a zone of a running server. It gets the arguments after the zone's name.
type controlAction func(cmd *cobra.Command, portal *portalClient, args []string) error

// controlCommand makes a command that takes a zone, and then up to so many more arguments.
func controlCommand(use, short string, moreArgs int, action controlAction) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short}
	portal := newPortalClient(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		args, err := portal.takeZone(args)
		if err != nil {
			return err
		}
		if len(args) > moreArgs {
			return fmt.Errorf("%q is one argument too many; the form is: waypost zone %s", args[moreArgs], use)
		}
		return action(cmd, portal, args)
	}
	return cmd
}

func controlCommands() []*cobra.Command {
	return []*cobra.Command{
		controlCommand("add ZONE [FILE|-]", "Make a zone on a running server, from a zone file", 1, addZone),
		controlCommand("withdraw ZONE", "Stop serving a zone, and set its file and database aside", 0, withdrawZone),
		controlCommand("notify ZONE", "Send NOTIFY to a zone's secondaries now", 0, notifyZone),
		controlCommand("fetch ZONE", "Have a secondary fetch the whole zone anew, whatever its serial", 0, fetchZone),
		controlCommand("serial ZONE SERIAL", "Give a zone a later serial", 1, setSerial),
		statusCommand(),
	}
}

func addZone(cmd *cobra.Command, portal *portalClient, args []string) error {
	var text string
	if len(args) > 0 {
		var err error
		text, err = readZoneText(cmd, args[0])
		if err != nil {
			return err
		}
	}
	body, err := json.Marshal(map[string]string{"text": text})
	if err != nil {
		return err
	}
	status, err := callJSON[registrar.Status](cmd.Context(), portal, http.MethodPut, portal.zonePath(""), body)
	if err != nil {
		return err
	}
	if status.Failed {
		return fmt.Errorf("%s is stored, but cannot be served: %s", status.ID, printable(status.Error))
	}
	if status.Error != "" {
		return show(printerOf(cmd), status, fmt.Sprintf("added %s; it is being fetched", status.ID))
	}
	return show(printerOf(cmd), status,
		fmt.Sprintf("added %s: serial %d, %d records", status.ID, status.Serial, status.Records))
}

func readZoneText(cmd *cobra.Command, path string) (string, error) {
	var text string
	var err error
	if path == "-" {
		var read []byte
		read, err = io.ReadAll(textfile.NewReader(io.LimitReader(cmd.InOrStdin(), 4*maxZoneText+4), "standard input"))
		text = string(read)
	} else {
		text, err = textfile.ReadAll(path, 4*maxZoneText)
	}
	switch {
	case err != nil:
		return "", err
	case len(text) > maxZoneText:
		return "", fmt.Errorf("%s has over %d MiB; put it into the server's directory", path, maxZoneText>>20)
	case !utf8.ValidString(text):
		// JSON would replace those bytes in silence.
		return "", fmt.Errorf(`%s is not UTF-8 or UTF-16; save it so, or write other bytes as \DDD`, path)
	}
	return text, nil
}

func withdrawZone(cmd *cobra.Command, portal *portalClient, _ []string) error {
	if err := portal.call(cmd.Context(), http.MethodDelete, portal.zonePath(""), nil, io.Discard); err != nil {
		return err
	}
	return show(printerOf(cmd), zoneOutcome{Zone: portal.zone},
		fmt.Sprintf("withdrew %s; the server keeps what it had in directories called .withdrawn", portal.zone))
}

func notifyZone(cmd *cobra.Command, portal *portalClient, _ []string) error {
	type notified struct {
		Secondaries []string `json:"secondaries"`
	}
	reply, err := callJSON[notified](cmd.Context(), portal, http.MethodPost, portal.zonePath("/notify"), nil)
	if err != nil {
		return err
	}
	if len(reply.Secondaries) == 0 {
		return fmt.Errorf("%s has no secondaries to notify; name them with notify in its stanza", portal.zone)
	}
	return show(printerOf(cmd), zoneOutcome{Zone: portal.zone, Secondaries: reply.Secondaries},
		"notifying "+strings.Join(reply.Secondaries, ", "))
}

func fetchZone(cmd *cobra.Command, portal *portalClient, _ []string) error {
	if err := portal.call(cmd.Context(), http.MethodPost, portal.zonePath("/fetch"), nil, io.Discard); err != nil {
		return err
	}
	return show(printerOf(cmd), zoneOutcome{Zone: portal.zone}, portal.zone+" is being fetched anew")
}

func setSerial(cmd *cobra.Command, portal *portalClient, args []string) error {
	serial, err := strconv.ParseUint(strings.Join(args, ""), 10, 32)
	if err != nil {
		return errors.New("give the new serial after the zone, as a number from 1 to 4294967295")
	}
	body := fmt.Appendf(nil, `{"serial": %d}`, serial)
	outcome, err := callJSON[accounts.Outcome](cmd.Context(), portal, http.MethodPost, portal.zonePath("/serial"), body)
	if err != nil {
		return err
	}
	return show(printerOf(cmd), zoneOutcome{Zone: outcome.Zone, Serial: outcome.Serial},
		fmt.Sprintf("%s has serial %d", outcome.Zone, outcome.Serial))
}
