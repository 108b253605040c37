package web

import (
	"net/http"

	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// A zoneRequest is the body that makes a zone.
type zoneRequest struct {
	Text string `json:"text"`
}

// A serialRequest is the body that sets a zone's serial.
type serialRequest struct {
	Serial *uint32 `json:"serial"`
	note
}

// A notifyDocument lists the secondaries that a NOTIFY is on its way to.
type notifyDocument struct {
	Secondaries []string `json:"secondaries"`
}

func (c *call) apiCreateZone() error {
	actor, err := c.apiZoneActor(note{})
	if err != nil {
		return err
	}
	var request zoneRequest
	if len(c.body) > 0 {
		request, err = readJSON[zoneRequest](c)
		if err != nil {
			return err
		}
	}
	status, err := c.Registrar.CreateZone(actor, c.r.PathValue("zone"), request.Text)
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusCreated, status)
}

func (c *call) apiWithdrawZone() error {
	actor, err := c.apiZoneActor(note{})
	if err != nil {
		return err
	}
	if err := c.Registrar.WithdrawZone(actor, c.r.PathValue("zone")); err != nil {
		return err
	}
	c.w.WriteHeader(http.StatusNoContent)
	return nil
}

func (c *call) apiNotify() error {
	z, err := c.pathZone()
	if err != nil {
		return err
	}
	if err := z.Notify(); err != nil {
		return err
	}
	return sendJSON(c, http.StatusAccepted, notifyDocument{Secondaries: append([]string{}, z.Secondaries...)})
}

func (c *call) apiFetch() error {
	z, err := c.pathZone()
	if err != nil {
		return err
	}
	if err := z.Refetch(); err != nil {
		return err
	}
	c.w.WriteHeader(http.StatusAccepted)
	return nil
}

func (c *call) apiSetSerial() error {
	z, err := c.pathZone()
	if err != nil {
		return err
	}
	request, err := readJSON[serialRequest](c)
	if err != nil {
		return err
	}
	actor, err := c.apiZoneActor(request.note)
	if err != nil {
		return err
	}
	if request.Serial == nil {
		return registrar.Errorf(registrar.Invalid, "the body needs the new serial")
	}

	outcome, err := c.Registrar.SetSerial(actor, z, *request.Serial)
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, outcome)
}
