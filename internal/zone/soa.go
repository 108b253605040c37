package zone

import "time"

// The RDATA of an SOA ends with five numbers. These are their offsets from the first of them.
const (
	soaSerialOffset  = 0
	soaRefreshOffset = 4
	soaRetryOffset   = 8
	soaExpireOffset  = 12
	soaMinimumOffset = 16
	soaNumbersLen    = 20
)

// soaNumber reads one of the numbers of an SOA record.
func (r Record) soaNumber(offset int) uint32 { return u32(r.Data[len(r.Data)-soaNumbersLen+offset:]) }

// Serial returns the serial of an SOA record.
func (r Record) Serial() uint32 { return r.soaNumber(soaSerialOffset) }

// WithSerial returns a copy of an SOA record with another serial.
func (r Record) WithSerial(serial uint32) Record {
	data := []byte(r.Data)
	be.PutUint32(data[len(data)-soaNumbersLen+soaSerialOffset:], serial)
	r.Data = string(data)
	return r
}

// Timers returns the intervals that an SOA record sets for secondaries.
func (r Record) Timers() (refresh, retry, expire time.Duration) {
	refresh = time.Duration(r.soaNumber(soaRefreshOffset)) * time.Second
	retry = time.Duration(r.soaNumber(soaRetryOffset)) * time.Second
	expire = time.Duration(r.soaNumber(soaExpireOffset)) * time.Second
	return refresh, retry, expire
}

// Minimum returns the last field of an SOA record, which limits the TTL of negative answers.
func (r Record) Minimum() uint32 { return r.soaNumber(soaMinimumOffset) }

// SerialAfter reports whether serial a is later than b in the arithmetic of RFC 1982.
func SerialAfter(a, b uint32) bool { return int32(a-b) > 0 }

// NextSerial adds one to a serial. It skips zero, which some software takes to mean "none".
func NextSerial(serial uint32) uint32 { return max(1, serial+1) }
