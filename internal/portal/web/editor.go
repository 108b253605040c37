package web

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// A serviceForm is one service as it is typed.
type serviceForm struct {
	Record                                          string // which one it replaces; empty for a new one
	Kind, Address, Preference, Role, Order, Service string
}

// A serviceRow is one record of a number.
type serviceRow struct {
	numplan.Service
	ID, data string
}

// Rank is the record's preference, after its order if that is not the usual one.
func (row serviceRow) Rank() string {
	if *row.Order == numplan.DefaultOrder {
		return strconv.Itoa(int(*row.Preference))
	}
	return fmt.Sprintf("%d / %d", *row.Order, *row.Preference)
}

// An editor is a number's services and the form that changes them.
type editor struct {
	registrar.Number
	Rows   []serviceRow
	Form   serviceForm
	Locked bool
}

// Kinds is the choices of the form.
func (editor) Kinds() []kind { return kinds }

// Roles is the choices of the form, for goods and vehicles.
func (e editor) Roles() []string { return e.ID.Space().Roles() }

func (c *call) editor(s numplan.Subject) (e editor, err error) {
	e.Number, err = c.Registrar.Number(*c.actor, s)
	if err != nil {
		return e, err
	}
	e.Locked = e.Zone.Secondary
	for r := range e.Records.Records() {
		row := serviceRow{s.Service(r), string(accounts.HashOf(r.Data)[:16]), r.Data}
		e.Rows = append(e.Rows, row)
		if row.ID == c.query("edit") && row.URI != "" {
			e.Form = row.form(s)
		}
	}
	return e, nil
}

func (row serviceRow) form(s numplan.Subject) serviceForm {
	f := serviceForm{
		Record: row.ID, Kind: kindOf(row.Service.Service).Name, Address: row.URI, Role: row.Role,
		Preference: strconv.Itoa(int(*row.Preference)), Order: strconv.Itoa(int(*row.Order)),
	}
	// The service is spelled out only if the rest of the form would give another.
	if made, err := f.records(s, ""); err != nil || !slices.Equal(made, []string{row.data}) {
		f.Service = row.Service.Service
	}
	return f
}

func (f serviceForm) records(s numplan.Subject, region string) ([]string, error) {
	if f.Address == "" {
		return nil, registrar.Errorf(registrar.Invalid, "the address is missing")
	}
	service := numplan.Service{Role: f.Role}
	service.URI, service.Service = findKind(func(k kind) bool { return k.Name == f.Kind }).uri(f.Address, region)
	service.Service = cmp.Or(f.Service, service.Service)
	for field, text := range map[**uint16]string{&service.Order: f.Order, &service.Preference: f.Preference} {
		if text == "" {
			continue
		}
		n, err := strconv.ParseUint(text, 10, 16)
		if err != nil {
			return nil, registrar.Errorf(registrar.Invalid, "%q is not a whole number from 0 to 65535", text)
		}
		*field = new(uint16(n))
	}
	if f.Role != "" && service.Preference != nil && s.ID.Space().Role(*service.Preference) != f.Role {
		service.Preference = nil // which then follows from the role
	}
	return registrar.Records(s, service)
}

// edit carries out the form. If that fails, it returns the editor to show: the records as
// they are now, and all that was typed.
func (c *call) edit(s numplan.Subject) (editor, error) {
	e, err := c.editor(s)
	if err != nil {
		return e, err
	}
	form := serviceForm{c.form("record"), c.form("kind"), c.form("address"), c.form("preference"), c.form("role"), c.form("order"), c.form("service")}
	var records []string
	if c.form("action") != "delete" {
		records, err = form.records(s, c.Region)
	}
	for _, row := range e.Rows {
		if row.ID != form.Record {
			records = append(records, row.data)
		}
	}
	if err == nil {
		_, err = c.Registrar.SetNumber(*c.actor, s, records, nil, func(tag string) bool { return tag == c.form("tag") && tag == e.Tag() })
	}
	if now, failure := c.editor(s); err != nil && failure == nil {
		e = now
	}
	if !slices.ContainsFunc(e.Rows, func(row serviceRow) bool { return row.ID == form.Record }) {
		form.Record = ""
	}
	if c.form("action") != "delete" {
		e.Form = form
	}
	return e, err
}

type holderView struct {
	page
	Editor    editor
	Account   accounts.Account
	Validated bool
}

func (c *call) showHolder(e editor, err error) error {
	if e.Zone == nil {
		return err
	}
	v := &holderView{page{Problem: c.explain(err)}, e, *c.actor.Holder, c.actor.Holder.Validated(c.Registrar.Now())}
	v.Editor.Locked = e.Locked || !v.Validated
	return c.render("holder", v)
}

func (c *call) holderPage() error { return c.showHolder(c.editor(c.actor.Holder.Subject)) }

// holderEdit takes the number from the session alone.
func (c *call) holderEdit() error {
	if e, err := c.edit(c.actor.Holder.Subject); err != nil {
		return c.showHolder(e, err)
	}
	return c.redirect("/my", "saved")
}
