package web

import (
	"math"
	"net/http"

	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// recordsPerAPIChange is the most deleted records, and the most added ones, that a change has in the
// API's list of changes.
const recordsPerAPIChange = 100

// A zoneDocument is one zone as the API shows it.
type zoneDocument struct {
	registrar.Status
	Secondaries []registrar.Lag `json:"secondaries"`
}

// A changeRequest is the body that changes a zone's records.
type changeRequest struct {
	Changes []registrar.Edit `json:"changes"`
	note
}

// A rollbackRequest is the body that takes a zone back to an earlier version.
type rollbackRequest struct {
	Serial *uint32 `json:"serial"`
	note
}

func (c *call) apiZones() error {
	page, err := c.apiPage()
	if err != nil {
		return err
	}
	filter := registrar.ZoneFilter{Text: c.query("q"), OnlyUnserved: c.query("unserved") == "true"}
	statuses, next, err := c.Registrar.Statuses(*c.actor, filter, page)
	if err != nil {
		return err
	}
	return sendList(c, statuses, next)
}

func (c *call) apiZone() error {
	z, err := c.pathZone()
	if err != nil {
		return err
	}
	document := zoneDocument{Status: z.Status(c.Registrar.Now()), Secondaries: z.Lags(c.r.Context())}
	return sendJSON(c, http.StatusOK, document)
}

func (c *call) apiKeys() error {
	z, err := c.pathZone()
	if err != nil {
		return err
	}
	keys, err := z.Keys(c.Registrar.Now())
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, keys)
}

func (c *call) apiAttention() error {
	attention, err := c.Registrar.Attention(c.r.Context(), *c.actor)
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, attention)
}

func (c *call) apiRecords() error {
	z, version, err := c.pathZoneVersion()
	if err != nil {
		return err
	}
	page, err := c.apiPage()
	if err != nil {
		return err
	}
	c.setETag(registrar.ZoneTag(version.Snapshot))
	records, next, err := z.Records(version.Snapshot, c.recordFilter(), page)
	if err != nil {
		return err
	}
	return sendList(c, records, next)
}

func (c *call) apiChange() error {
	z, err := c.pathZone()
	if err != nil {
		return err
	}
	request, err := readJSON[changeRequest](c)
	if err != nil {
		return err
	}
	actor, err := c.apiZoneActor(request.note)
	if err != nil {
		return err
	}
	if request.Changes == nil {
		return registrar.Errorf(registrar.Invalid, "the body needs a list of changes")
	}

	outcome, err := c.Registrar.Change(actor, z, request.Changes, c.condition())
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, outcome)
}

func (c *call) apiHistory() error {
	_, version, err := c.pathZoneVersion()
	if err != nil {
		return err
	}
	page, err := c.apiPage()
	if err != nil {
		return err
	}
	changes, next, err := registrar.History(version, page, registrar.Listing{Max: recordsPerAPIChange})
	if err != nil {
		return err
	}
	return sendList(c, changes, next)
}

// apiVersion replies with the change that led to a serial, with all its records.
func (c *call) apiVersion() error {
	_, version, err := c.pathZoneVersion()
	if err != nil {
		return err
	}
	changes, _, err := registrar.History(version, c.pathChange(), registrar.Listing{Max: math.MaxInt})
	if err != nil {
		return err
	}
	if len(changes) == 0 {
		return registrar.Errorf(registrar.NotFound, "the history starts with this version")
	}
	return sendJSON(c, http.StatusOK, changes[0])
}

func (c *call) apiRollback() error {
	z, err := c.pathZone()
	if err != nil {
		return err
	}
	request, err := readJSON[rollbackRequest](c)
	if err != nil {
		return err
	}
	actor, err := c.apiZoneActor(request.note)
	if err != nil {
		return err
	}
	if request.Serial == nil {
		return registrar.Errorf(registrar.Invalid, "the body needs the serial to go back to")
	}

	actor.Why = rollbackReason(*request.Serial, actor.Why)
	outcome, err := c.Registrar.Rollback(actor, z, *request.Serial, c.condition())
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, outcome)
}
