package web

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// An editor is the part of a page that lists a number's services, with the form that adds or changes one.
// Holders and staff share it.
type editor struct {
	registrar.Number
	Rows []serviceRow
	Form serviceForm
	// Locked hides the form and the buttons, where no change could succeed.
	Locked bool
	// Defines is the name of the route, if it is a route that is edited.
	Defines numplan.Route
}

// An editorSource returns an editor with the records as they are now.
type editorSource func() (editor, error)

// IsInherited reports whether the rows are not the subject's own. Its first edit makes them so.
func (e editor) IsInherited() bool { return !e.Inherited.Records.Empty() }

// MayDelete reports whether a row can go. The only one that is inherited cannot, since it would come back.
func (e editor) MayDelete() bool { return len(e.Rows) > 1 || !e.IsInherited() }

// Kinds returns the kinds of service that the form offers.
func (editor) Kinds() []kind { return kinds }

// Roles returns the roles that the form offers. Only goods and vehicles have any.
func (e editor) Roles() []string { return e.ID.Space().Roles() }

// isLoaded reports whether the editor has its number. It lacks that if loadEditor has failed.
func (e editor) isLoaded() bool { return e.Zone != nil }

func (e editor) hasRow(id string) bool {
	return slices.ContainsFunc(e.Rows, func(row serviceRow) bool { return row.ID == id })
}

// A serviceRow is one record of a number.
type serviceRow struct {
	numplan.Service
	// ID is a hash of the record, by which forms and links name it.
	ID    string
	rdata string
}

const rowIDLength = 16

// Rank returns the record's preference, after its order if that is not the usual one.
func (row serviceRow) Rank() string {
	if *row.Order == numplan.DefaultOrder {
		return strconv.Itoa(int(*row.Preference))
	}
	return fmt.Sprintf("%d / %d", *row.Order, *row.Preference)
}

// A serviceForm is one service as it is typed.
type serviceForm struct {
	Record     string // The ID of the row that it replaces. It is empty for a new service.
	Kind       string
	Address    string
	Preference string
	Role       string
	Order      string
	Service    string // It is empty if it follows from the kind and the address.
}

// asForm returns the form that would make the row's record again.
func (row serviceRow) asForm(s numplan.Subject) serviceForm {
	form := serviceForm{
		Record:     row.ID,
		Kind:       kindOfService(row.Service.Service).Name,
		Address:    row.URI,
		Preference: strconv.Itoa(int(*row.Preference)),
		Role:       row.Role,
		Order:      strconv.Itoa(int(*row.Order)),
	}
	// The service is spelled out only if the rest of the form would give another.
	if made, err := form.records(s, ""); err != nil || !slices.Equal(made, []string{row.rdata}) {
		form.Service = row.Service.Service
	}
	return form
}

func (c *call) postedServiceForm() serviceForm {
	return serviceForm{
		Record:     c.form("record"),
		Kind:       c.form("kind"),
		Address:    c.form("address"),
		Preference: c.form("preference"),
		Role:       c.form("role"),
		Order:      c.form("order"),
		Service:    c.form("service"),
	}
}

// records returns the RDATA that the form makes for a subject. The region is that of an address which
// is a phone number.
func (f serviceForm) records(s numplan.Subject, region string) ([]string, error) {
	if f.Address == "" {
		return nil, registrar.Errorf(registrar.Invalid, "the address is missing")
	}
	order, err := parseOptionalUint16(f.Order)
	if err != nil {
		return nil, err
	}
	preference, err := parseOptionalUint16(f.Preference)
	if err != nil {
		return nil, err
	}
	if f.Role != "" && preference != nil && s.ID.Space().Role(*preference) != f.Role {
		preference = nil // Another role has been chosen, and the preference follows from that.
	}

	uri, service := kindNamed(f.Kind).complete(f.Address, region)
	if !isWholeURI(uri) {
		return nil, registrar.Errorf(badAddress, "%q is not a whole address", uri)
	}
	return registrar.MakeRecords(s, numplan.Service{
		URI:        uri,
		Service:    cmp.Or(f.Service, service),
		Order:      order,
		Preference: preference,
		Role:       f.Role,
	})
}

// parseOptionalUint16 returns nil for an empty text.
func parseOptionalUint16(text string) (*uint16, error) {
	if text == "" {
		return nil, nil
	}
	n, err := strconv.ParseUint(text, 10, 16)
	if err != nil {
		return nil, registrar.Errorf(registrar.Invalid, "%q is not a whole number from 0 to 65535", text)
	}
	return new(uint16(n)), nil
}

// loadEditor returns the editor of a subject's records as they are now. If the query asks to edit one
// of them, the form is filled in with it.
func (c *call) loadEditor(s numplan.Subject) (editor, error) {
	number, err := c.Registrar.Number(*c.actor, s)
	if err != nil {
		return editor{}, err
	}
	return c.editorOf(number), nil
}

func (c *call) editorOf(number registrar.Number) editor {
	s := number.Subject
	e := editor{Number: number, Locked: number.Zone.Secondary || !c.actor.MayWrite()}
	for record := range cmp.Or(number.Inherited.Records, number.NAPTRs()).Records() {
		row := serviceRow{
			Service: s.Service(record),
			ID:      string(accounts.HashOf(record.Data)[:rowIDLength]),
			rdata:   record.Data,
		}
		e.Rows = append(e.Rows, row)
		if row.ID == c.query("edit") && row.URI != "" {
			e.Form = row.asForm(s)
		}
	}
	return e
}

// numberSource returns the source of a subject's editor.
func (c *call) numberSource(s numplan.Subject) editorSource {
	return func() (editor, error) { return c.loadEditor(s) }
}

// submitEditor adds, replaces or deletes a service, as the posted form says. If that fails, it also
// returns the editor to show: the records as they are now, and all that was typed.
func (c *call) submitEditor(load editorSource) (editor, error) {
	e, err := load()
	if err != nil {
		return editor{}, err
	}
	form := c.postedServiceForm()
	isDeletion := c.form("action") == "delete"
	failure := c.saveServices(e, form, isDeletion)
	if failure == nil {
		return editor{}, nil
	}

	if current, err := load(); err == nil {
		e = current
	}
	if !isDeletion {
		if !e.hasRow(form.Record) {
			form.Record = "" // The record has gone, so another try adds the service.
		}
		e.Form = form
	}
	return e, failure
}

// saveServices stores the editor's records without the one that the form names and, unless this is a
// deletion, with those that the form makes.
func (c *call) saveServices(e editor, form serviceForm, isDeletion bool) error {
	var records []string
	if !isDeletion {
		made, err := form.records(e.Subject, c.regionOf(e.Subject))
		if err != nil {
			return err
		}
		records = made
	}
	for _, row := range e.Rows {
		if row.ID != form.Record {
			records = append(records, row.rdata)
		}
	}

	// The records must be those that the user has seen, and those from which the new list was made.
	unchanged := func(tag string) bool { return tag == c.form("tag") && tag == e.Tag() }
	var err error
	if e.Defines != "" {
		_, err = c.Registrar.DefineRoute(*c.actor, e.Zone, string(e.Defines), records, nil, unchanged)
	} else {
		_, err = c.Registrar.SetNumber(*c.actor, e.Subject, records, nil, unchanged)
	}
	return err
}

// regionOf returns the country in which a phone number is read that is typed as a service of a subject.
func (c *call) regionOf(s numplan.Subject) string {
	if space := s.ID.Space(); space != e164.Phone && space != e164.Infrastructure {
		return c.Region
	}
	return cmp.Or(numplan.RegionOf(s.ID.Path()), c.Region)
}
