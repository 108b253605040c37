//go:build !linux

package express

var openSockets = openPlain
