package numbering

import (
	"math/bits"

	"github.com/waypost-dns/waypost/e164"
)

// A key holds up to 15 digits, four bits each from the top, as digit plus one.
// So keys sort as their digits do, and a prefix comes just before its extensions.
type key uint64

func keyOf(digits string) (k key) {
	for i := range len(digits) {
		k |= key(digits[i]-'0'+1) << (60 - 4*i)
	}
	return k
}

func (k key) len() int { return 16 - bits.TrailingZeros64(uint64(k))/4 }

func (k key) prefix(n int) key { return k &^ (1<<(64-4*n) - 1) }

// value reads the digits as a decimal integer.
func (k key) value() (v uint64) {
	for ; k != 0; k <<= 4 {
		v = 10*v + uint64(k>>60) - 1
	}
	return v
}

var powersOfTen = func() (p [e164.MaxDigits + 1]uint64) {
	p[0] = 1
	for i := 1; i < len(p); i++ {
		p[i] = 10 * p[i-1]
	}
	return p
}()
