package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/portal/registrar"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// jsonFlag is the flag, common to all commands, that turns each result into a line of JSON.
const jsonFlag = "json"

func wantsJSON(cmd *cobra.Command) bool {
	isSet, _ := cmd.Flags().GetBool(jsonFlag) // The root command defines it.
	return isSet
}

// refuseJSON is the PreRunE of a command whose output is a file of another format.
func refuseJSON(cmd *cobra.Command, _ []string) error {
	if wantsJSON(cmd) {
		return errors.New("this command prints a file that has its own format, so it cannot take --json")
	}
	return nil
}

// A printer is where the results of a command go, and in which form.
type printer struct {
	io.Writer
	asJSON bool
}

func printerOf(cmd *cobra.Command) printer {
	return printer{Writer: cmd.OutOrStdout(), asJSON: wantsJSON(cmd)}
}

// bufferedPrinterOf returns a printer for many results, and the function that flushes it. That returns any error in
// writing, so the caller need not check each result.
func bufferedPrinterOf(cmd *cobra.Command) (out printer, flush func() error) {
	buffer := bufio.NewWriter(cmd.OutOrStdout())
	return printer{Writer: buffer, asJSON: wantsJSON(cmd)}, buffer.Flush
}

// show prints one result: the value as JSON, or else the text. Either gets a line end.
func show[Value any](p printer, value Value, text string) error {
	if p.asJSON {
		return writeJSONLines(p, value)
	}
	_, err := fmt.Fprintln(p, text)
	return err
}

// writeJSONLines writes each value as one line of JSON.
func writeJSONLines[Value any](out io.Writer, values ...Value) error {
	encoder := json.NewEncoder(out)
	for _, value := range values {
		if err := encoder.Encode(value); err != nil {
			return err
		}
	}
	return nil
}

// A zoneOutcome is the result of a command that has acted on a zone.
type zoneOutcome struct {
	Zone        string   `json:"zone"`
	Serial      uint32   `json:"serial,omitempty"`
	Records     int64    `json:"records,omitempty"`
	Secondaries []string `json:"secondaries,omitempty"`
	Notes       []string `json:"notes,omitempty"`
}

func outcomeOf(z *zone.Snapshot) zoneOutcome {
	return zoneOutcome{Zone: z.Origin().String(), Serial: z.Serial(), Records: int64(z.Size().Records)}
}

// The signs of a record that one side of a comparison has, and the other lacks.
const (
	onlyBefore = "-"
	onlyAfter  = "+"
)

// showDifference prints a record after its sign.
func showDifference(p printer, sign string, record zone.Record) error {
	type difference struct {
		Sign string `json:"sign"`
		registrar.Record
	}
	if p.asJSON {
		return writeJSONLines(p, difference{Sign: sign, Record: registrar.RecordOf(record)})
	}
	_, err := fmt.Fprintln(p, sign, zonefile.Line(record))
	return err
}
