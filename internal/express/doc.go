// Package express is a DNS listener that answers plain queries straight from the plugins' data, and
// passes all else to CoreDNS's chain.
//
// [Listen] binds an address, and [Listener.Serve] gives it a [Site], which is what one server instance
// serves there. A request arrives by udp_linux.go, udp_portable.go or tcp.go, and takes one of two ways:
//
//   - The direct way (direct.go) parses it in place, finds its zone in the [Routes], has a plugin fill
//     in the result, and packs the reply. It allocates nothing. Gates (route.go) stand for the plugins that it skips.
//   - The chain (exchange.go) unpacks it, and gives it to a dnsserver.Server with the same blocks as
//     the ordinary listener. Requests from UDP run there in goroutines of their own (workers.go).
//
// The sub-package wire has the parser and the packer of the direct way.
package express
