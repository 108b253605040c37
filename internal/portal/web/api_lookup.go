package web

import (
	"net/http"

	"github.com/waypost-dns/waypost/internal/number/findings"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// A notFoundDocument is the reply to a lookup that has found no service. It is both findings, which
// tell the name that was asked for, and a problem.
type notFoundDocument struct {
	findings.Findings
	Code registrar.Code `json:"code"`
}

// A foundDocument is the reply to a lookup that has found services.
type foundDocument struct {
	findings.Findings
	Entry *answeringEntry `json:"entry,omitempty"`
}

func (c *call) apiLookup() error {
	found, err := c.lookUpText(c.r.PathValue("identifier"), c.query("service"))
	if hasCode(err, registrar.NotFound) {
		found.Error = registrar.Explain(err).Detail
		return sendJSON(c, http.StatusNotFound, notFoundDocument{Findings: found, Code: registrar.NotFound})
	}
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, foundDocument{Findings: found, Entry: c.entryOf(found)})
}
