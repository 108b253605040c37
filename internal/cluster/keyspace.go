package cluster

import (
	"fmt"
	"net/url"

	"github.com/waypost-dns/waypost/internal/zone"
)

// A keyspace is the text with which all of a zone's keys in etcd start. Its methods spell the keys
// that the package comment lists.
type keyspace string

func newKeyspace(prefix string, origin zone.Name) keyspace {
	return keyspace(prefix + url.PathEscape(origin.String()) + "/")
}

// The keys that belong to no zone start with a percent sign that is no escape, so no keyspace does.

func newsKey(prefix string) string { return prefix + "%news" }

// directoryPrefix returns what the keys start with that list the zones at or below a name.
func directoryPrefix(prefix string, top zone.Name) string {
	return prefix + "%zones/" + url.PathEscape(top.Lower().String()) + "/"
}

// A series is a kind of key that carries the number of a step.
type series string

const (
	logSeries   series = "log"
	blobSeries  series = "blob"
	imageSeries series = "image"
)

// at returns the key of a step in the series, without the keyspace.
func (s series) at(seq uint64) string { return fmt.Sprintf("%s/%016x", s, seq) }

// key returns the full form of a key that is given without the keyspace.
func (k keyspace) key(relative string) string { return string(k) + relative }

func (k keyspace) head() string     { return k.key("head") }
func (k keyspace) base() string     { return k.key("base") }
func (k keyspace) keyFiles() string { return k.key("keys") }

// step returns the key of a step's record in the log.
func (k keyspace) step(seq uint64) string { return k.key(logSeries.at(seq)) }

// chunk returns the key of one piece of a blob.
func (k keyspace) chunk(b blob, n int) string { return fmt.Sprintf("%s%08x", k.key(b.Key), n) }

// turns returns the prefix of the keys of those who wait to make a step.
func (k keyspace) turns() string { return k.key("turn/") }

// candidates returns the prefix of the keys of those who stand for a role.
func (k keyspace) candidates(role string) string { return k.key("leader/" + role + "/") }
