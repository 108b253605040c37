// Package test runs the server binary on loopback, as its users do. It needs
// nothing but Go; the tests with other people's software are in test/peers.
package test
