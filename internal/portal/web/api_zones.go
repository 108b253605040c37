package web

import (
	"cmp"
	"math"
	"net/http"

	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// recordsInHistory is how many deleted records, and how many added, a listed change has at most.
const recordsInHistory = 100

func (c *call) apiZones() error {
	all, err := c.statuses()
	if err != nil {
		return err
	}
	return sendSorted(c, all, func(s registrar.Status) string { return s.ID })
}

func (c *call) apiZone() error {
	z, err := c.zone()
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, struct {
		registrar.Status
		Secondaries []registrar.Lag `json:"secondaries"`
	}{z.Status(c.Registrar.Now()), z.Lags(c.ctx())})
}

func (c *call) apiRecords() error {
	z, v, errZone := c.version()
	page, errPage := c.apiPage()
	if err := cmp.Or(errZone, errPage); err != nil {
		return err
	}
	records, next, err := z.Records(v.Snapshot, c.recordFilter(), page)
	c.setTag(registrar.ZoneTag(v.Snapshot))
	return sendList(c, records, next, err)
}

func (c *call) apiChange() error {
	z, errZone := c.zone()
	body, errBody := readJSON[struct {
		Changes []registrar.Edit `json:"changes"`
		note
	}](c)
	a, errActor := c.acting(body.note)
	if err := cmp.Or(errZone, errBody, errActor); err != nil {
		return err
	} else if body.Changes == nil {
		return registrar.Errorf(registrar.Invalid, "the body needs a list of changes")
	}
	outcome, err := c.Registrar.Change(a, z, body.Changes, c.condition())
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, outcome)
}

func (c *call) apiHistory() error {
	_, v, errZone := c.version()
	page, errPage := c.apiPage()
	if err := cmp.Or(errZone, errPage); err != nil {
		return err
	}
	changes, next, err := registrar.History(v, page, recordsInHistory)
	return sendList(c, changes, next, err)
}

func (c *call) apiVersion() error {
	_, v, err := c.version()
	if err != nil {
		return err
	}
	changes, _, err := registrar.History(v, registrar.Page{Cursor: c.r.PathValue("serial"), Limit: 1}, math.MaxInt)
	if err != nil {
		return err
	} else if changes == nil {
		return registrar.Errorf(registrar.NotFound, "the history starts with this version")
	}
	return sendJSON(c, http.StatusOK, changes[0])
}

func (c *call) apiRollback() error {
	z, errZone := c.zone()
	body, errBody := readJSON[struct {
		Serial *uint32 `json:"serial"`
		note
	}](c)
	a, errActor := c.acting(body.note)
	if err := cmp.Or(errZone, errBody, errActor); err != nil {
		return err
	} else if body.Serial == nil {
		return registrar.Errorf(registrar.Invalid, "the body needs the serial to go back to")
	}
	a.Why = rollbackReason(*body.Serial, a.Why)
	outcome, err := c.Registrar.Rollback(a, z, *body.Serial, c.condition())
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, outcome)
}
