package numbering

import (
	"cmp"
	"math/bits"
	"strings"

	"github.com/waypost-dns/waypost/e164"
)

// A key holds an identifier: its space in the top four bits, and then six bits for
// each character of its path, ten to a word. So keys sort as their paths do, and a
// prefix comes just before its extensions.
type key struct{ high, low uint64 }

const (
	// symbols are the characters of a path. Each is stored as its index, and 0 is none.
	symbols     = " 0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ*"
	symbolBits  = 6
	wordSymbols = e164.MaxPath / 2
	wordBits    = symbolBits * wordSymbols
)

func keyOf(id e164.Identifier) key { return pathKey(id.Space(), id.Path()) }

func pathKey(space e164.Space, path string) key {
	words := [2]uint64{uint64(space) << wordBits}
	for i := range len(path) {
		symbol := uint64(path[i] - '0' + 1)
		if symbol > 10 || symbol == 0 {
			symbol = uint64(strings.IndexByte(symbols, path[i]))
		}
		words[i/wordSymbols] |= symbol << (wordBits - symbolBits*(i%wordSymbols+1))
	}
	return key{words[0], words[1]}
}

func (k key) compare(other key) int {
	if k.high != other.high {
		return cmp.Compare(k.high, other.high)
	}
	return cmp.Compare(k.low, other.low)
}

func (k key) space() e164.Space { return e164.Space(k.high >> wordBits) }

func (k key) len() int {
	if k.low != 0 {
		return e164.MaxPath - bits.TrailingZeros64(k.low)/symbolBits
	}
	return wordSymbols - bits.TrailingZeros64(k.high|1<<wordBits)/symbolBits
}

func (k key) prefix(n int) key {
	if n > wordSymbols {
		return key{k.high, k.low &^ (1<<(symbolBits*(e164.MaxPath-n)) - 1)}
	}
	return key{k.high &^ (1<<(symbolBits*(wordSymbols-n)) - 1), 0}
}

func (k key) symbol(i int) uint64 {
	word := [2]uint64{k.high, k.low}[i/wordSymbols]
	return word >> (wordBits - symbolBits*(i%wordSymbols+1)) & (1<<symbolBits - 1)
}

// value reads a path of digits as a decimal integer.
func (k key) value() (v uint64) {
	for i := range k.len() {
		v = 10*v + k.symbol(i) - 1
	}
	return v
}

// identifier is the inverse of keyOf.
func (k key) identifier() e164.Identifier {
	path := make([]byte, k.len())
	for i := range path {
		path[i] = symbols[k.symbol(i)]
	}
	text := string(path)
	if domain, subscriber, isISN := strings.Cut(text, "*"); isISN {
		text = subscriber + "*" + domain
	}
	id, _ := k.space().ParsePrefix(text) // the key was made from one
	return id
}

// rangeSpaces is how many spaces, from the first, are all digits and can have ranges.
const rangeSpaces = e164.EAN + 1

var powersOfTen = func() (p [e164.MaxDigits + 1]uint64) {
	p[0] = 1
	for i := 1; i < len(p); i++ {
		p[i] = 10 * p[i-1]
	}
	return p
}()
