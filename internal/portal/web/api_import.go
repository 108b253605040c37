package web

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/numdiff"
	"github.com/waypost-dns/waypost/internal/number/numfile"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// An importDocument says what an import has done, or would do.
type importDocument struct {
	numdiff.Counts
	Warnings []string `json:"warnings"`
	// Serial is the zone's after the import. A dry run has none.
	Serial *uint32 `json:"serial,omitempty"`
}

// apiImport puts the table in a request's body into a zone, as one change.
func (c *call) apiImport() error {
	actor, err := c.apiZoneActor(note{})
	if err != nil {
		return err
	}
	upload, errUpload := c.queriedUpload()
	isDryRun, errDryRun := parseFlag("dry_run", c.query("dry_run"))
	if err := cmp.Or(errUpload, errDryRun); err != nil {
		return registrar.Errorf(registrar.Invalid, "%v", err)
	}
	plan, err := c.Registrar.PrepareImport(actor, upload)
	if err != nil {
		return err
	}
	if plan.FaultCount > 0 {
		return registrar.Errorf(registrar.Invalid, "nothing is changed; faults: %d\n%s",
			plan.FaultCount, strings.Join(plan.Faults, "\n"))
	}

	document := importDocument{Counts: plan.Counts, Warnings: append([]string{}, plan.Warnings...)}
	if !isDryRun {
		outcome, err := c.Registrar.Import(actor, plan)
		if err != nil {
			return err
		}
		document.Serial = &outcome.Serial
	}
	return sendJSON(c, http.StatusOK, document)
}

// queriedUpload returns the request's body, with the options in its query.
func (c *call) queriedUpload() (registrar.Upload, error) {
	upload := registrar.Upload{
		Zone:    c.r.PathValue("zone"),
		Name:    "table",
		Region:  cmp.Or(c.query("region"), c.Region),
		Content: c.body,
		Syntax:  numfile.QueryParameters,
	}
	query, err := url.ParseQuery(c.r.URL.RawQuery) // A bare semicolon would otherwise drop its parameter.
	if err != nil {
		return upload, fmt.Errorf("the query: %w", err)
	}
	err = setImportOptions(&upload, query)
	return upload, err
}

// setImportOptions reads the options of an import, which have the names of the command's flags.
func setImportOptions(upload *registrar.Upload, options url.Values) (err error) {
	var faults []error
	check := func(name string, err error) {
		if err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", name, err))
		}
	}
	if upload.Region != "" {
		check("region", e164.CheckRegion(upload.Region))
	}
	if options.Has("header") {
		check("header", upload.Layout.SetHeader(options.Get("header")))
	}
	for _, assignment := range options["column"] {
		check("column", upload.Layout.SetAssignment(assignment))
	}
	upload.RangesAsPrefixes, err = numfile.ParseRanges(cmp.Or(options.Get("ranges"), "numbers"))
	check("ranges", err)
	upload.Sync, err = parseFlag("sync", options.Get("sync"))
	faults = append(faults, err)
	upload.KeepBlocks, err = parseFlag("keep_blocks", options.Get("keep_blocks"))
	faults = append(faults, err)
	for _, prefix := range options["prefix"] {
		check("prefix", upload.AddPrefix(prefix))
	}
	check("max_delete", upload.SetMaxDelete(options.Get("max_delete")))
	return errors.Join(faults...)
}

// parseFlag reads a parameter that is true or false.
func parseFlag(name, text string) (bool, error) {
	value, err := strconv.ParseBool(cmp.Or(strings.TrimSpace(text), "false"))
	if err != nil {
		return false, fmt.Errorf("%s is true or false", name)
	}
	return value, nil
}
