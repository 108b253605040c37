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

	"github.com/waypost-dns/waypost/internal/base/bytesize"
	"github.com/waypost-dns/waypost/internal/base/duration"
	"github.com/waypost-dns/waypost/internal/base/hostport"
)

// Settings is what both a mirrorselect stanza and the probe command can configure. Start with
// NewSettings, call Set for each line, and then call Finish.
type Settings struct {
	Config
	Rule Rule
}

const (
	defaultKeep     = 2
	defaultMargin   = 5 * time.Millisecond
	defaultFraction = 0.2
	defaultInterval = 30 * time.Second
	defaultRecheck  = time.Second
	defaultLoadCost = 100 * time.Millisecond
	defaultBudget   = 64 << 20

	minDownload = 1 << 10
	maxDownload = 16 << 20
	minInterval = 10 * time.Millisecond
	maxPercent  = 1_000_000
	maxLoadCost = time.Minute
	day         = 24 * time.Hour
)

// defaultPlan needs no privilege, and works on mirrors that drop ping.
var defaultPlan = Plan{{Kind: TCP, Port: 443}, {Kind: TCP, Port: 80}, {Kind: ICMP}}

// NewSettings returns the settings of an empty stanza, before Finish.
func NewSettings() Settings {
	return Settings{Rule: Rule{Keep: defaultKeep, Margin: defaultMargin, Fraction: defaultFraction}}
}

// ErrUnknownSetting is returned by Set for a name that it does not have.
var ErrUnknownSetting = errors.New("unknown setting")

var errNoArguments = errors.New("needs at least one argument")

// Set takes one line of a stanza, as the name of a setting and its arguments.
func (s *Settings) Set(name string, args []string) error {
	switch name {
	case "probe":
		return s.addProbe(args)
	case "networks":
		return s.addNetworks(args)
	case "prefer":
		return s.addPreference(args)
	case "load":
		return s.setLoad(args)
	case "download":
		return withOneArgument(args, s.setDownload)
	case "budget":
		return withOneArgument(args, s.setBudget)
	case "keep":
		return withOneArgument(args, s.setKeep)
	case "tolerance":
		return withOneArgument(args, s.setTolerance)
	case "interval":
		return withOneArgument(args, s.setInterval)
	case "recheck":
		return withOneArgument(args, s.setRecheck)
	}
	return ErrUnknownSetting
}

func withOneArgument(args []string, set func(text string) error) error {
	if len(args) != 1 {
		return errors.New("needs exactly one argument")
	}
	return set(args[0])
}

// Finish fills in the defaults, and checks that the settings fit together.
func (s *Settings) Finish() error {
	if s.Plan == nil {
		s.Plan = defaultPlan
	}
	// Whoever sets an interval gets no probes in between, unless they set recheck too.
	s.Recheck = cmp.Or(s.Recheck, s.Interval, defaultRecheck)
	s.Interval = cmp.Or(s.Interval, defaultInterval)

	if s.LoadHeader != "" && !s.Plan.HasWeb() {
		return errors.New("load needs an http or https probe")
	}
	return s.finishDownload()
}

func (s *Settings) finishDownload() error {
	if s.Download == 0 {
		if s.Budget != 0 {
			return errors.New("budget needs download")
		}
		return nil
	}
	// The probes after one that reaches a service are only its fallbacks.
	if first := slices.IndexFunc(s.Plan, Method.isService); first < 0 || !s.Plan[first].isWeb() {
		return errors.New("download needs an http or https probe, before any tcp probe")
	}
	s.Budget = cmp.Or(s.Budget, defaultBudget)
	if s.Budget < s.Download {
		return errors.New("budget is too small for one download")
	}
	return nil
}

func (s *Settings) setDownload(text string) (err error) {
	s.Download, err = bytesize.Parse(text)
	if err == nil && (s.Download < minDownload || s.Download > maxDownload) {
		return fmt.Errorf("%s is not between %dK and %dM", text, minDownload>>10, maxDownload>>20)
	}
	return err
}

func (s *Settings) setBudget(text string) (err error) {
	s.Budget, err = bytesize.Parse(text)
	if err == nil && s.Budget == 0 {
		return errors.New("must be more than 0")
	}
	return err
}

// addProbe reads "icmp", "tcp PORT...", "http PORT PATH" or "https PORT PATH".
func (s *Settings) addProbe(args []string) error {
	if len(args) == 0 {
		return errNoArguments
	}
	method := Method{Kind: Kind(args[0])}
	args = args[1:]

	switch {
	case method.Kind == ICMP && len(args) == 0:
		s.Plan = append(s.Plan, method)
		return nil
	case method.Kind == TCP && len(args) > 0:
		return s.addForPorts(method, args)
	case method.isWeb() && len(args) == 2:
		method.Path = args[1]
		if _, err := url.ParseRequestURI(method.Path); err != nil || !strings.HasPrefix(method.Path, "/") {
			return fmt.Errorf("%q is not a path that starts with /", method.Path)
		}
		return s.addForPorts(method, args[:1])
	}
	return errors.New("must be icmp, tcp PORT..., http PORT PATH or https PORT PATH")
}

// addForPorts adds a method to the plan once for each port.
func (s *Settings) addForPorts(method Method, ports []string) error {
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

func (s *Settings) setKeep(text string) error {
	keep, err := strconv.Atoi(text)
	if err != nil || keep <= 0 {
		return fmt.Errorf("%q is not a positive integer", text)
	}
	s.Rule.Keep = keep
	return nil
}

// setTolerance reads a duration or a percentage. Either takes the place of both defaults.
func (s *Settings) setTolerance(text string) (err error) {
	s.Rule.Margin = 0
	s.Rule.Fraction = 0
	digits, isPercent := strings.CutSuffix(text, "%")
	if !isPercent {
		s.Rule.Margin, err = duration.Parse(text, 0, day)
		return err
	}

	percent, err := strconv.ParseFloat(digits, 64)
	inRange := 0 <= percent && percent <= maxPercent // This is false for NaN too.
	if err != nil || !inRange {
		return fmt.Errorf("%q is not a percentage from 0 to %d", text, maxPercent)
	}
	s.Rule.Fraction = percent / 100
	return nil
}

func (s *Settings) setInterval(text string) (err error) {
	s.Interval, err = duration.Parse(text, minInterval, day)
	return err
}

func (s *Settings) setRecheck(text string) (err error) {
	s.Recheck, err = duration.Parse(text, minInterval, day)
	return err
}

func (s *Settings) addNetworks(args []string) error {
	if len(args) == 0 {
		return errNoArguments
	}
	for _, text := range args {
		network, err := hostport.ParseNetwork(text)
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
	network, err := hostport.ParseNetwork(args[0])
	if err != nil {
		return err
	}
	headStart, err := duration.Parse(args[1], 0, day)
	if err != nil {
		return err
	}
	s.Rule.Prefer = append(s.Rule.Prefer, Preference{Network: network, HeadStart: headStart})
	return nil
}

// setLoad reads the name of the load header, and perhaps what a load of 1 costs.
func (s *Settings) setLoad(args []string) (err error) {
	if len(args) < 1 || len(args) > 2 || !httpguts.ValidHeaderFieldName(args[0]) {
		return errors.New("needs the name of an HTTP header, and may have a duration after it")
	}
	s.LoadHeader = args[0]
	s.Rule.LoadCost = defaultLoadCost
	if len(args) == 2 {
		s.Rule.LoadCost, err = duration.Parse(args[1], 0, maxLoadCost)
	}
	return err
}
