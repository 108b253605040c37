package web

import (
	"context"
	"time"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/findings"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

const (
	lookupTimeout = 10 * time.Second
	maxTypedBytes = 200
)

// lookUpText looks up what a typed text can mean. Unless service is empty, it finds only that service.
func (c *call) lookUpText(text, service string) (findings.Findings, error) {
	if err := c.spendLookup(); err != nil {
		return findings.Findings{}, err
	}
	if len(text) > maxTypedBytes {
		err := registrar.Errorf(registrar.Invalid, "an identifier has at most %d bytes", maxTypedBytes)
		return findings.Findings{}, err
	}
	readings, err := registrar.Readings(text, c.region())
	if err != nil {
		return findings.Findings{}, err
	}
	return c.resolve(readings, service)
}

// lookUpIdentifier looks up all services of an identifier that needs no reading.
func (c *call) lookUpIdentifier(id e164.Identifier) (findings.Findings, error) {
	if err := c.spendLookup(); err != nil {
		return findings.Findings{}, err
	}
	return c.resolve([]e164.Identifier{id}, "")
}

// spendLookup counts a lookup against the client's allowance. Staff have no limit.
func (c *call) spendLookup() error {
	if c.actor != nil && c.actor.IsStaff() {
		return nil
	}
	return c.spend(c.lookupAllowance())
}

// resolve asks the server's own DNS, as the client would see it.
func (c *call) resolve(readings []e164.Identifier, service string) (findings.Findings, error) {
	ctx, cancel := context.WithTimeout(c.r.Context(), lookupTimeout)
	defer cancel()
	return c.Registrar.Lookup(ctx, c.Source(c.client.address), readings, service)
}
