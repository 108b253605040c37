// Package host groups all that knows CoreDNS, apart from the plugins themselves and the express
// listener.
//
//   - contract has the interfaces by which the plugins reach each other.
//   - instance is one reading of the Corefile: its life, its listeners, and what outlives a reload.
//   - internals has everything that depends on CoreDNS's private parts.
//   - corefile reads the properties of a stanza.
//   - reply builds and sends the plugins' own replies.
//   - metric registers metrics under CoreDNS's names.
//   - etcdhub gives the plugins their one cluster.Hub, with its logger and metrics.
package host
