package probe

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/waypost-dns/waypost/internal/base/duration"
	"github.com/waypost-dns/waypost/internal/base/hostport"
)

// Settings is what both a stanza and the probe command can say.
type Settings struct {
	Config
	Rule Rule
}

const (
	defaultInterval = 30 * time.Second
	defaultRecheck  = 2 * time.Second
	defaultLoadCost = 100 * time.Millisecond
	minInterval     = 10 * time.Millisecond
	maxPercent      = 1_000_000
	day             = 24 * time.Hour
)

// defaultPlan needs no privilege, and works on mirrors that drop ping.
var defaultPlan = Plan{{Kind: TCP, Port: 443}, {Kind: TCP, Port: 80}, {Kind: ICMP}}

// NewSettings returns the start for Set. Finish comes last.
func NewSettings() Settings {
	return Settings{Rule: Rule{Keep: 2, Margin: 5 * time.Millisecond, Fraction: 0.2}}
}

// ErrUnknownSetting is returned by Set for a name that it does not have.
var ErrUnknownSetting = errors.New("unknown setting")

var errNoArguments = errors.New("needs at least one argument")

// Set takes one line of a stanza.
func (s *Settings) Set(name string, args []string) (err error) {
	switch name {
	case "probe":
		return s.addProbe(args)
	case "networks":
		return s.addNetworks(args)
	case "prefer":
		return s.addPreference(args)
	case "load":
		return s.setLoad(args)
	case "keep", "tolerance", "interval", "recheck":
		if len(args) != 1 {
			return errors.New("needs exactly one argument")
		}
	default:
		return ErrUnknownSetting
	}
	switch name {
	case "keep":
		s.Rule.Keep, err = strconv.Atoi(args[0])
		if err != nil || s.Rule.Keep <= 0 {
			return fmt.Errorf("%q is not a positive integer", args[0])
		}
	case "tolerance":
		err = s.setTolerance(args[0])
	case "interval":
		s.Interval, err = duration.Parse(args[0], minInterval, day)
	case "recheck":
		s.Recheck, err = duration.Parse(args[0], minInterval, day)
	}
	return err
}

// Finish fills in the defaults. Whoever sets an interval gets no probes in between,
// unless they ask for that too.
func (s *Settings) Finish() error {
	if s.Plan == nil {
		s.Plan = defaultPlan
	}
	s.Recheck, s.Interval = cmp.Or(s.Recheck, s.Interval, defaultRecheck), cmp.Or(s.Interval, defaultInterval)
	if s.LoadHeader != "" && !slices.ContainsFunc(s.Plan, Method.isWeb) {
		return errors.New("load needs an http or https probe")
	}
	return nil
}

func (s *Settings) addProbe(args []string) error {
	if len(args) == 0 {
		return errNoArguments
	}
	method, ports := Method{Kind: Kind(args[0])}, args[1:]
	switch {
	case method.Kind == ICMP && len(ports) == 0:
		s.Plan = append(s.Plan, method)
	case method.Kind == TCP && len(ports) > 0:
	case method.isWeb() && len(ports) == 2:
		method.Path, ports = ports[1], ports[:1]
		if _, err := url.ParseRequestURI(method.Path); err != nil || !strings.HasPrefix(method.Path, "/") {
			return fmt.Errorf("%q is not a path that starts with /", method.Path)
		}
	default:
		return errors.New("must be icmp, tcp PORT..., http PORT PATH or https PORT PATH")
	}
	for _, text := range ports {
		port, err := strconv.ParseUint(text, 10, 16)
		if err != nil || port == 0 {
			return fmt.Errorf("%q is not a port", text)
		}
		method.Port = uint16(port)
		s.Plan = append(s.Plan, method)
	}
	return nil
}

func (s *Settings) setTolerance(text string) (err error) {
	s.Rule.Margin, s.Rule.Fraction = 0, 0
	digits, isPercent := strings.CutSuffix(text, "%")
	if !isPercent {
		s.Rule.Margin, err = duration.Parse(text, 0, day)
		return err
	}
	if percent, err := strconv.ParseFloat(digits, 64); err == nil && percent >= 0 && percent <= maxPercent {
		s.Rule.Fraction = percent / 100
		return nil
	}
	return fmt.Errorf("%q is not a percentage from 0 to %d", text, maxPercent)
}

func (s *Settings) addNetworks(args []string) error {
	if len(args) == 0 {
		return errNoArguments
	}
	for _, text := range args {
		network, err := hostport.Network(text)
		if err != nil {
			return err
		}
		s.Guard = append(s.Guard, network)
	}
	return nil
}

func (s *Settings) addPreference(args []string) error {
	if len(args) != 2 {
		return errors.New("needs CIDR DURATION")
	}
	network, errNetwork := hostport.Network(args[0])
	headStart, errStart := duration.Parse(args[1], 0, day)
	s.Rule.Prefer = append(s.Rule.Prefer, Preference{network, headStart})
	return cmp.Or(errNetwork, errStart)
}

func (s *Settings) setLoad(args []string) (err error) {
	if len(args) < 1 || len(args) > 2 || !httpguts.ValidHeaderFieldName(args[0]) {
		return errors.New("needs the name of an HTTP header, and may have a duration after it")
	}
	s.LoadHeader, s.Rule.LoadCost = args[0], defaultLoadCost
	if len(args) == 2 {
		s.Rule.LoadCost, err = duration.Parse(args[1], 0, time.Minute)
	}
	return err
}
