package dynupdate

import (
	"net/netip"
	"slices"

	"github.com/waypost-dns/waypost/internal/host/internals"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/update"
)

// A transferRule is one allow_transfer. A list that is empty fits every client.
type transferRule struct {
	networks []netip.Prefix
	keys     []zone.Name
}

func (rule transferRule) hasKey(key zone.Name) bool { return slices.ContainsFunc(rule.keys, key.Equal) }

func (rule transferRule) fitsAddress(address netip.Addr) bool {
	hasAddress := func(network netip.Prefix) bool { return network.Contains(address) }
	return rule.networks == nil || slices.ContainsFunc(rule.networks, hasAddress)
}

func (rule transferRule) fits(client update.Client) bool {
	return rule.fitsAddress(client.Address) && (rule.keys == nil || rule.hasKey(client.Key))
}

// stockTransferFor returns the stanza of the transfer plugin that is closest to a zone, or the zero value.
func (h *handler) stockTransferFor(zoneName string) internals.TransferStanza {
	var closest internals.TransferStanza
	var longestMatch string
	for _, stanza := range h.stockTransfers {
		if match := stanza.Zones.Matches(zoneName); len(match) > len(longestMatch) {
			longestMatch = match
			closest = stanza
		}
	}
	return closest
}

// offersTransfers reports whether any client may transfer a zone.
func (h *handler) offersTransfers(zoneName string) bool {
	return h.config.transferRules != nil || h.stockTransferFor(zoneName).Zones != nil
}

// mayTransfer reports whether a client may transfer a zone. If the stanza has rules, they alone decide.
// Otherwise a "to *" that was left in the block would undo them.
func (h *handler) mayTransfer(zoneName string, client update.Client) bool {
	if rules := h.config.transferRules; rules != nil {
		return slices.ContainsFunc(rules, func(rule transferRule) bool { return rule.fits(client) })
	}
	stock := h.stockTransferFor(zoneName)
	isClient := func(to netip.AddrPort) bool { return to.Addr().WithZone("") == client.Address }
	return stock.ToAnyone || slices.ContainsFunc(stock.To, isClient)
}

// secondaries returns the servers that get NOTIFY for a zone: those that the stanza names, and those
// that the transfer plugin has besides.
func (h *handler) secondaries(zoneName string) []xfr.Remote {
	all := slices.Clone(h.config.notify)
	stock := h.stockTransferFor(zoneName)
	for _, address := range stock.To {
		if !hasAddress(all, address) {
			all = append(all, xfr.Remote{Address: address.String()})
		}
	}
	for i, secondary := range all {
		if netip.MustParseAddrPort(secondary.Address).Addr().Is4() == stock.Source.Is4() {
			all[i].Source = stock.Source
		}
	}
	return all
}

// warnOfLockedOutSecondaries logs the settings under which a secondary hears of changes that it cannot fetch.
func (h *handler) warnOfLockedOutSecondaries() {
	name := h.config.Name
	rules := h.config.transferRules
	if h.config.notify != nil && rules == nil && h.stockTransfers == nil {
		log.Warningf("The secondaries of %s get NOTIFY, but cannot transfer the zone here: "+
			"its stanza has no allow_transfer", name)
	}
	if rules == nil {
		return
	}
	for _, to := range h.stockTransferFor(name).To {
		if !slices.ContainsFunc(rules, func(rule transferRule) bool { return rule.fitsAddress(to.Addr()) }) {
			log.Warningf("%s cannot transfer %s: the transfer plugin names it, but allow_transfer decides",
				to.Addr(), name)
		}
	}
	needsKey := func(rule transferRule) bool { return rule.keys != nil }
	if slices.ContainsFunc(rules, needsKey) && h.block.Handler("tsig") == nil {
		log.Warningf("No key can transfer %s: its server block has no tsig plugin", name)
	}
}
