package accounts

import (
	"encoding/json"
	"errors"
	"iter"
	"slices"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// valueType is the type of the records that hold values. It is the first for private use.
const valueType = 65280

// The labels right below the origin, each of which has one kind of value below it.
const (
	accountLabel = "account"
	dueLabel     = "due"
	tokenLabel   = "token"
	sessionLabel = "session"
	receiptLabel = "receipt"
	limitedLabel = "limited"
	eventLabel   = "event"
	ringLabel    = "ring"
)

// A value is what a name of the store can hold.
type value interface {
	header | Account | Token | Session | Receipt | numplan.Subject | Event | uint64
}

// nameOf makes a name in the store from labels, the most significant first. Each must be 1 to 63 bytes long.
func nameOf(labels ...string) zone.Name {
	name := Origin
	for _, label := range labels {
		name = zone.Name(rune(len(label))) + zone.Name(label) + name
	}
	return name.Lower()
}

func encode[T value](name zone.Name, v T) (zone.Record, error) {
	data, err := json.Marshal(v)
	return zone.Record{Owner: name, Type: valueType, Data: string(data)}, err
}

// decode returns the value in an RRset, and reports whether there is one that can be read.
func decode[T value](set zone.RRset) (T, bool) {
	var v T
	if set.Empty() {
		return v, false
	}
	err := json.Unmarshal([]byte(set.First().Data), &v)
	return v, err == nil
}

func get[T value](v View, name zone.Name) (T, bool) {
	return decode[T](v.zone.Get(name, valueType))
}

func put[T value](tx *Tx, name zone.Name, v T) {
	record, err := encode(name, v)
	tx.err = errors.Join(tx.err, err, tx.txn.Replace(record))
}

func (tx *Tx) delete(name zone.Name) {
	tx.txn.DeleteRRset(name, valueType)
}

// scan yields the values below the first label in the order of their names. It starts at the name that
// all the labels make, of which it skips empty ones.
func scan[T value](v View, labels ...string) iter.Seq2[zone.Name, T] {
	labels = slices.DeleteFunc(labels, func(label string) bool { return label == "" })
	return func(yield func(zone.Name, T) bool) {
		for node := range v.zone.Subtree(nameOf(labels[0]), nameOf(labels...)) {
			found, ok := decode[T](node.Get(valueType))
			if ok && !yield(node.Owner, found) {
				return
			}
		}
	}
}
