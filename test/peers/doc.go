// Package peers tests Waypost against other people's software: BIND, Knot, their
// clients, Docker and the Go toolchain. The tests need the build tag "peers"
// and root, and fail if a peer is missing. Run them with `make test-peers`.
package peers
