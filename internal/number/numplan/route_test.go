package numplan

import (
	"regexp"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonetest"
)

func TestEveryRouteHasAHostNameThatLeadsBackToIt(t *testing.T) {
	origin := zonetest.Name(t, "test.")
	hostName := regexp.MustCompile(`^[A-Za-z0-9_.-]+$`)
	for _, text := range []string{
		"O2", `Acme "North" Ltd`, "a.s.", "my_gw", "gw_20", "_", "+4202301", "Český Telecom", "Nov\xe1k", "*",
		strings.Repeat("long name ", 12) + "x",
	} {
		route, err := ParseRoute(text)
		lab.Check(t, err)
		name, err := route.Name(origin)
		lab.Check(t, err)
		if back, ok := RouteAt(name, origin); !ok || string(back) != text || !hostName.MatchString(name.String()) {
			t.Errorf("%q has the name %s, which gives %q", text, name, back)
		}
	}
	for _, text := range []string{"", "a;=b", "a\x01", strings.Repeat("é", 40)} {
		if _, err := ParseRoute(text); err == nil {
			t.Errorf("%q is a route", text)
		}
	}
}

func TestEveryRegexpHasACell(t *testing.T) {
	for _, field := range []string{`!(.*)!sip:\100!`, "!(.*)!sip:\xe9!", `!^\+(.*)$!sip:\1"\\!`, "!.*!sip:\xe9!"} {
		row := Row{FlagsColumn: "u", ServiceColumn: "E2U+sip", RegexpColumn: RegexpCell(zone.EscapeText(field))}
		records, err := row.Records(Pattern{})
		lab.Check(t, err)
		lab.Equal(t, "regexp", zone.Record{Data: records[0]}.NAPTR().Regexp, field)
	}
}

func TestTheDigitsOfEarlierReleasesStillGiveTheirURI(t *testing.T) {
	stored := zonetest.Records(t, `a NAPTR 100 10 "u" "E2U+sip" "!^\\+(.*)$!sip:\\1@x!" .`)[0]
	lab.Equal(t, "URI", AnyNumber.URIOf(stored), "sip:{digits}@x")
}
