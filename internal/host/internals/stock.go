package internals

import (
	"reflect"
	"runtime"
	"strings"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin/acl"
	"github.com/coredns/coredns/plugin/loadbalance"
)

// ACLZones returns the zones of all the rules of an acl plugin. It looks at nothing else of a query's name.
func ACLZones(rules acl.ACL) []string {
	var zones []string
	for i := range rules.Rules {
		zones = append(zones, privateField[[]string](reflect.ValueOf(&rules.Rules[i]), "zones")...)
	}
	return zones
}

// OnlyShuffles reports whether a loadbalance plugin has neither weights nor preferred networks.
func OnlyShuffles(balancer loadbalance.LoadBalance) bool {
	policy := runtime.FuncForPC(reflect.ValueOf(balancer).FieldByName("shuffle").Pointer())
	return strings.HasSuffix(policy.Name(), "/loadbalance.randomShuffle")
}

// AllowsOpcode reports whether some plugin of a block has asked for the requests with an opcode.
func AllowsOpcode(config *dnsserver.Config, opcode int) bool {
	_, isAllowed := privateField[map[int]struct{}](reflect.ValueOf(config), "allowedOpcodes")[opcode]
	return isAllowed
}
