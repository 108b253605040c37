package web

import (
	"cmp"
	"fmt"
	"html/template"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nyaruka/phonenumbers"
	"golang.org/x/text/collate"
	"golang.org/x/text/language"
	"golang.org/x/text/language/display"
	"golang.org/x/text/message"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/number/safeuri"
)

// A catalogue is all that the pages need in one language.
type catalogue struct {
	Tag   language.Tag
	texts map[string]string

	// These are made at their first use, so a language that nobody asks for costs little.
	templates func() (*template.Template, error)
	regions   func() []region
}

func newCatalogue(tag language.Tag) *catalogue {
	c := &catalogue{Tag: tag, texts: map[string]string{}}
	c.templates = sync.OnceValues(c.parseTemplates)
	c.regions = sync.OnceValue(c.listRegions)
	return c
}

// Name returns the language's own name for itself.
func (c *catalogue) Name() string {
	return cmp.Or(display.Self.Name(c.Tag), c.Tag.String())
}

// text returns the text of a key, with the arguments in the place of {1}, {2} and so on.
func (c *catalogue) text(key string, args ...string) (string, error) {
	text, ok := c.texts[key]
	if !ok {
		return "", fmt.Errorf("the catalogue lacks %q", key)
	}
	var replacements []string
	for i, arg := range args {
		replacements = append(replacements, "{"+strconv.Itoa(i+1)+"}", arg)
	}
	return strings.NewReplacer(replacements...).Replace(text), nil
}

// roleName translates the role of a record, such as "rights holder".
func (c *catalogue) roleName(role string) string {
	return cmp.Or(c.texts["role."+strings.ReplaceAll(role, " ", "_")], role)
}

// A region is a country that a form offers.
type region struct {
	Code   string // That of ISO 3166-1.
	Name   string
	Prefix int // The country code of its phone numbers.
}

// listRegions returns all regions with a numbering plan, named and sorted in the catalogue's language.
func (c *catalogue) listRegions() []region {
	names := cmp.Or(display.Regions(c.Tag), display.English.Regions())
	var regions []region
	for code := range phonenumbers.GetSupportedRegions() {
		parsed, _ := language.ParseRegion(code) // An unknown region gets no name, and shows its code.
		regions = append(regions, region{
			Code:   code,
			Name:   cmp.Or(names.Name(parsed), code),
			Prefix: phonenumbers.GetCountryCodeForRegion(code),
		})
	}
	collator := collate.New(c.Tag)
	slices.SortFunc(regions, func(a, b region) int { return collator.CompareString(a.Name, b.Name) })
	return regions
}

// parseTemplates parses the templates of all pages, with functions that speak the catalogue's language.
func (c *catalogue) parseTemplates() (*template.Template, error) {
	figures := figureFormatter{printer: message.NewPrinter(c.Tag)}
	functions := template.FuncMap{
		"t":         c.text,
		"role":      c.roleName,
		"count":     figures.count,
		"rate":      figures.rate,
		"routePath": routePath,
		"ms":        figures.milliseconds,
		"size":      figures.size,
		"share":     figures.percentage,
		"when":      formatTime,
		"pretty":    formatSubject,
		"kind":      kindOfService,
		"link":      safeLink,
		"escape":    url.PathEscape,
	}
	return template.New("").Funcs(functions).ParseFS(embedded, "templates/*.html")
}

// A figureFormatter writes figures with the separators of a language.
type figureFormatter struct {
	printer *message.Printer
}

func (f figureFormatter) count(n int) string {
	return f.printer.Sprint(n)
}

func (f figureFormatter) rate(perSecond float64) string {
	if perSecond < 100 {
		return f.printer.Sprintf("%.1f", perSecond)
	}
	return f.printer.Sprintf("%.0f", perSecond)
}

func (f figureFormatter) milliseconds(d time.Duration) string {
	return f.printer.Sprintf("%.1f ms", d.Seconds()*1000)
}

func (f figureFormatter) size(bytes int) string {
	if bytes < 1e6 {
		return f.printer.Sprintf("%.1f kB", float64(bytes)/1e3)
	}
	return f.printer.Sprintf("%.1f MB", float64(bytes)/1e6)
}

func (f figureFormatter) percentage(share float64) string {
	return f.printer.Sprintf("%.0f%%", 100*share)
}

func formatTime(t time.Time) string {
	return t.UTC().Format("2006-01-02 15:04:05 UTC")
}

// formatSubject groups the digits of a phone number as its country does. It writes any other subject as usual.
func formatSubject(s numplan.Subject) string {
	if s.Block || s.ID.Space() != e164.Phone {
		return s.String()
	}
	number, err := phonenumbers.Parse(s.ID.String(), "")
	if err != nil {
		return s.String()
	}
	// The library may drop what it takes for a trunk prefix, and the text would then be another number.
	grouped := phonenumbers.Format(number, phonenumbers.INTERNATIONAL)
	if again, err := e164.Phone.Parse(grouped, ""); err != nil || again != s.ID {
		return s.String()
	}
	return grouped
}

// safeLink marks a URI as fit for a link. It returns "" for one that must not be followed.
func safeLink(uri string) template.URL {
	if safeuri.Check(uri) != nil {
		return ""
	}
	return template.URL(uri)
}
