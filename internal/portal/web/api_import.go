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
	isDryRun, errDryRun := c.queryFlag("dry_run")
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
	var faults []error
	check := func(name string, err error) {
		if err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", name, err))
		}
	}
	query, err := url.ParseQuery(c.r.URL.RawQuery) // A bare semicolon would otherwise drop its parameter.
	check("the query", err)

	if upload.Region != "" {
		check("region", e164.CheckRegion(upload.Region))
	}
	if query.Has("header") {
		check("header", upload.Layout.SetHeader(query.Get("header")))
	}
	for _, assignment := range query["column"] {
		check("column", upload.Layout.SetAssignment(assignment))
	}
	upload.RangesAsPrefixes, err = numfile.ParseRanges(cmp.Or(query.Get("ranges"), "numbers"))
	check("ranges", err)
	upload.Sync, err = c.queryFlag("sync")
	faults = append(faults, err)
	for _, prefix := range query["prefix"] {
		check("prefix", upload.AddPrefix(prefix))
	}
	check("max_delete", upload.SetMaxDelete(query.Get("max_delete")))
	return upload, errors.Join(faults...)
}

// queryFlag reads a parameter of the query that is true or false.
func (c *call) queryFlag(name string) (bool, error) {
	value, err := strconv.ParseBool(cmp.Or(c.query(name), "false"))
	if err != nil {
		return false, fmt.Errorf("%s is true or false", name)
	}
	return value, nil
}
