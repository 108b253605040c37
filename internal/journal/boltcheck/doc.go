// Package boltcheck verifies the structure of a bbolt file with plain reads, before bbolt itself
// is allowed to follow any of it.
//
// bbolt trusts its file. If the newer of its two headers is damaged, it quietly goes back one
// commit, which would lose an acknowledged update. A damaged page makes it panic, fault or loop,
// and that holds for its own checker too.
//
// Call [Headers] before opening the file with bbolt at all, and [Pages] before the first
// transaction. Both report a fault as an error that matches damage.Err. Neither looks at the
// stored values.
//
// The package knows version 2 of bbolt's file format, whose integers are in the machine's own
// byte order.
package boltcheck
