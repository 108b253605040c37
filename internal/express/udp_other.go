//go:build !linux

package express

// openSockets opens one plain socket, since only Linux has the system calls for batches.
func openSockets(address string) ([]socket, error) { return openPlain(address) }
